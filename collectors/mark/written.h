/* Which pages of the heap have been written, asked of the kernel once for each 2 MiB, so that a
 * block of a few pages costs no system call of its own.
 *
 * An answer holds while the world stays stopped. Beside the program it is good enough while the
 * tracker has been watching since before the question: a page that was written later counts as
 * written, and is rescanned. For use inside world_enter, by any number of markers. */
#pragma once
#include "stackscan/roots/pages.h"

/* Drops all answers. Call when the program has run unwatched, or pages are watched anew. */
void written_forget(void);

/* As pages_each_written, for a part of the heap that the program has not remapped. */
void written_each(struct pages *pages, uintptr_t start, uintptr_t end, page_visitor *visit,
                  void *context);
