/* Allocation while stacks are wanted: each block gets a record, and starts as zeros so that no
 * stale word in it can hide a leak. Call outside critical sections. */
#pragma once
#include "collectors/allocation.h"
#include "stackscan/backtrace.h"

/* Frames to record; 0 while nothing is tracked. Set before the first allocation, and
 * afterwards only to 0. */
extern _Atomic unsigned tracking_depth HIDDEN;

/* The number of the stack that called the record's function. */
uint32_t tracking_learn_trace(const struct frame_record *record);

static inline uint32_t tracking_trace(const struct frame_record *record)
{
    uint32_t trace = backtrace_recognise(record);
    return likely(trace) ? trace : tracking_learn_trace(record);
}

/* As allocation_take. */
void *tracking_allocate(struct request request);

/* For a new block that was allocated with room to spare. */
void tracking_correct_size(void *block, size_t size);

/* After realloc has left a block where it was. */
void tracking_note_resize(void *block, size_t size);

void tracking_before_fork(void);
void tracking_after_fork(void);

/* In the child of a fork: the blocks so far, and what was said of them, are the parent's. */
void tracking_adopt(void);
