/* Marking among the 64 slots that share a word of the object table.
 *
 * A structure that was built in one go points mostly to its neighbours. Those are in the cache
 * already and need no lookup, and their marks can stay in a register until all are found. */
#pragma once
#include "collectors/heap/span.h"

struct neighbourhood {
    uintptr_t *top;  /* of the stack, after the words that lead elsewhere */
    uintptr_t first; /* the address of the lowest of the 64 */
    uint64_t slots;  /* that this call has marked */
};

/* Scans a marked block for plain pointers, and marks and scans the neighbours that those lead to.
 * `step` is 1 or -1, the way that its pointers seem to go. The stack must have room for all 64
 * slots. With the world stopped. */
struct neighbourhood neighbours_mark(uintptr_t block, int step, uintptr_t *top, bool has_company);
