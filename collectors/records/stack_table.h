/* Allocation stacks, each stored once and known by a number. Number 0 is the empty stack, which
 * also stands for one that could not be stored. Finding a known stack takes no lock. */
#pragma once
#include "stackscan/frames/locations.h"

enum { MOST_FRAMES = 256, MOST_TRACES = 1 << 28 };

struct trace {
    uint32_t hash, number;
    size_t depth;
    location frames[];
};

/* Inside a critical section. */
uint32_t stack_table_intern(const location *frames, size_t depth);

/* One more than the highest number. */
uint32_t stack_table_count(void);
const struct trace *stack_table_at(uint32_t number);

void stack_table_before_fork(void);
void stack_table_after_fork(void);
