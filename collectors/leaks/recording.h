/* Allocation while stacks are recorded: each block gets a record, and starts as zeros so that no
 * stale word in it can hide a leak. Call outside critical sections. */
#pragma once
#include "collectors/cycle/allocation.h"
#include "stackscan/frames/backtrace.h"

/* Frames to record; 0 while none are recorded. Set before the first allocation, and
 * afterwards only to 0. */
extern _Atomic unsigned recording_depth HIDDEN;

/* The number of the trace whose stack called the record's function. */
uint32_t recording_learn_trace(const struct frame_record *record, enum allocator allocator);

static inline uint32_t recording_trace(const struct frame_record *record, enum allocator allocator)
{
    uint32_t trace = backtrace_recognise(record, allocator);
    return likely(trace) ? trace : recording_learn_trace(record, allocator);
}

/* As allocation_take. */
void *recording_allocate(struct request request);

/* For a new block that was allocated with room to spare. */
void recording_correct_size(void *block, size_t size);

/* After realloc has left a block where it was. */
void recording_note_resize(void *block, size_t size, enum allocator allocator);

/* Adds what a collection is about to reclaim to the ledger. With the world stopped. */
void recording_note_garbage(void);

void recording_before_fork(void);
void recording_after_fork(void);

/* In the child of a fork: the blocks so far, and what was said of them, are the parent's. */
void recording_adopt(void);
