/* Marking among the 64 slots that share a word of the object table.
 *
 * A structure that was built in one go points mostly to its neighbours. Those are in the cache
 * already and need no lookup, and their marks can stay in a register until all are found. */
#pragma once
#include "collectors/heap/span.h"

struct neighbourhood {
    uintptr_t *top; /* of the stack, after the words that lead elsewhere */
    size_t marked_bytes;
};

/* Scans a marked block, and marks and scans the neighbours that it leads to. `step` is 1 or -1, the
 * way that its pointers seem to go. The stack must have room for all 64 slots. With the world
 * stopped. */
struct neighbourhood neighbours_mark(uintptr_t block, int step, uintptr_t *top, bool has_company);
