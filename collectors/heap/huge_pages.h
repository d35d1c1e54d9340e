/* Which chunks of the heap may have huge pages.
 *
 * One touch makes all of a huge page resident, and the kernel refills in the background whatever is
 * given back from it. So the heap is advised against them, whatever the system's setting. A chunk
 * is advised for them only as it comes into use while nearly all new memory is dense, and no longer
 * once any of it goes back. Callers hold the heap's lock. */
#pragma once
#include "collectors/heap/units.h"

/* Nearly every page of a span that is full of these has the start of a block on it. */
enum { LARGEST_DENSE_SLOT = 5 << 10 };

/* What the next span of a class will be like, for a thread that has just filled that one. */
enum density huge_pages_judge(uint32_t filled_span, unsigned size_class);

/* `untouched` is how many units of the run were not dirty, and `new_chunks` are the units of those
 * chunks that it is the first to use. */
void huge_pages_note_use(enum density density, uint32_t untouched, struct unit_run new_chunks);

/* Before the pages of a run go back, or after they were mapped anew. */
void huge_pages_forbid(struct unit_run run);

/* Whether the system gives them to memory that has no advice. Needs no lock. */
bool huge_pages_are_default(void);
