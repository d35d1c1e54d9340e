/* Finding the used parts of a large mapping where the kernel says nothing about single pages, as
 * under gVisor. Reading a page there makes it take memory, and programs reserve many gigabytes.
 *
 * smaps still tells how much of each mapping is in use. So the range is made into many mappings for
 * a moment, by giving every other part different rights. For use with the world stopped. */
#pragma once
#include "stackscan/roots/pages.h"

/* As pages_each_written, for a range within `mapping`, which this may open. */
void sparse_each_written(struct pages *pages, struct mapping *mapping, uintptr_t start,
                         uintptr_t end, page_visitor *visit, void *context);
