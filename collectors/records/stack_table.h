/* Traces, each stored once and known by a number. A trace is an allocation function and the stack
 * that called it. Number 0 is the empty stack, which also stands for one that could not be stored.
 * Finding a known stack takes no lock. */
#pragma once
#include "collectors/records/allocators.h"
#include "stackscan/frames/locations.h"

enum { MOST_FRAMES = 256, MOST_TRACES = 1 << 28 };

struct trace {
    uint32_t hash, number;
    uint32_t depth;
    enum allocator allocator;
    location frames[];
};

/* The symbol that was called, such as "calloc" or "_Znwm". The empty stack has "malloc". */
static inline const char *trace_allocator(const struct trace *trace)
{
    return allocator_symbols[trace->allocator];
}

/* Inside a critical section. */
uint32_t stack_table_intern(uint8_t allocator, const location *frames, size_t depth);

/* One more than the highest number. */
uint32_t stack_table_count(void);
const struct trace *stack_table_at(uint32_t number);

void stack_table_before_fork(void);
void stack_table_after_fork(void);
