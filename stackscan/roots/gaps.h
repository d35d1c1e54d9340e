/* Pages in a mapping that hold nothing and cannot be read: guard regions, holes, and what lies past
 * the end of a file. The pagemap leaves them out by itself; this is for where it cannot be had. For
 * use inside world_enter only. */
#pragma once
#include "stackscan/roots/pages.h"

/* Visits, in order, all of [start, end) but its gaps. A page that is only protected is no gap, and
 * neither is one that cannot be read for an unknown reason. Brings the pages into memory. */
void gaps_each_between(enum mapping_kind kind, uintptr_t start, uintptr_t end, page_visitor *visit,
                       void *context);
