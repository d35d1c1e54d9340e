/* The heap as a whole: what the rest of Houki asks of it that is neither allocation nor marking.
 * Not for signal handlers, except the two that take note. */
#pragma once
#include "collectors/heap/span.h"

/* Call once, before the first allocation. */
void heap_start(void);

/* Sees that the calling thread has a cache, and that it goes back when the thread ends. A thread
 * that is already ending must return its cache at once, with heap_thread_done. */
bool heap_thread_ready(void);
void heap_thread_done(void);

/* For a thread that frees: it gets a cache only once it has shown that it is not just ending. */
void heap_thread_frees(void);

struct heap_usage {
    size_t span_bytes;      /* of the units in use */
    size_t allocated_bytes; /* of the slots in use */
    size_t free_slots;
    size_t dirty_bytes; /* free, and not given back yet */
};

struct heap_usage heap_usage(void);

/* The program has changed how these pages are mapped or protected. Returns whether any span
 * was plain until now. */
bool heap_note_remapping(const void *start, size_t size);

/* Besides, it has made them fault or read as zeros, here or in a child, which no listing shows. */
void heap_note_harmful_advice(const void *start, size_t size);

void heap_before_fork(void);
void heap_after_fork(bool is_child);

/* In the child of a fork, whether or not the two above were needed. */
void heap_adopt(void);
