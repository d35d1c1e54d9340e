/* The time for which single threads are held up by Houki's work while the others run: marking or
 * waiting for their share of a cycle, sweeping, upkeep, and all around a stop that they begin. Any
 * thread may call these. */
#pragma once
#include "collectors/heap/span.h"

/* In nanoseconds. */
extern struct stalls {
    _Atomic uint64_t longest; /* of those long enough to count as a pause */
    _Atomic uint64_t total;   /* of the same, less the stops within them */
    _Atomic uint64_t stopped; /* the length of all stops so far, which their maker adds to */
} stalls HIDDEN;

struct stall {
    uint64_t began_at, stopped; /* the time is 0 where the clock may not be read */
};

struct stall stall_begin(void);

/* Returns how long it was. */
uint64_t stall_end(struct stall stall);
