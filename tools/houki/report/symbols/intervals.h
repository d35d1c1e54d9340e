/* Finds the address ranges that hold an address, among ranges that may nest or overlap.
 *
 * They are sorted by start, and each is linked to the latest earlier one that was still open where
 * it starts. All that hold an address are then on the chain from the last that starts at or before
 * it, so a search costs a bisection and a walk as long as the nesting is deep. */
#pragma once
#include <stddef.h>
#include <stdint.h>

struct interval {
    uint64_t start, end;
    size_t value;
    const struct interval *open;
};

struct intervals {
    struct interval *items;
    size_t count;
};

/* Add them all, then sort, then search. */
void intervals_add(struct intervals *intervals, uint64_t start, uint64_t end, size_t value);
void intervals_sort(struct intervals *intervals);

/* Those that hold the address, the latest start first; then NULL. */
const struct interval *intervals_first(const struct intervals *intervals, uint64_t address);
const struct interval *intervals_next(const struct interval *interval, uint64_t address);
