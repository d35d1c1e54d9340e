/* The part of the heap that threads share: its lock, the making and releasing of spans, the pool
 * of spans without an owner, and the count of allocated bytes. Not for signal handlers. */
#pragma once
#include "collectors/heap/size_class.h"
#include "collectors/heap/units.h"
#include "stackscan/linux/lock.h"

enum { SPAN_SIZES = SLOT_SIZES + 1 }; /* the standard classes, and then large blocks */

struct central {
    uint8_t epoch;
    void (*on_new_units)(struct unit_run run, size_t slot_size); /* of a span; for a tracker */
    bool has_marks;             /* that no sweep is going to clear */
    atomic_bool is_trimming;    /* see page_trim.h */
    void (*on_shrinking)(void); /* after net_allocated has gone down; it may take no lock */
    /* A marker beside the program may mix one span's slot count with the next one's bits, so then
     * all spans have room for the most. Set before the first block. */
    bool is_read_while_changing;

    /* Taken only inside a critical section, so it is free in a stopped world. It changes often, so
     * it is on another cache line than the above. */
    _Alignas(64) struct lock lock;
    uint32_t pool[SIZE_CLASSES];

    /* Bytes of slots allocated less those freed, apart from what the caches have yet to report.
     * Sweeping does not lower it, so it moves only with what the program does. */
    _Atomic int64_t net_allocated;
    uint64_t reclaimed_bytes;

    /* Units of spans made, less those released one by one. Only its changes mean anything. */
    _Atomic int32_t units_by_size[SPAN_SIZES];
};

extern struct central central HIDDEN;

/* Proof that the lock is held, or that the world is stopped. */
struct heap_locked {
    char unused;
};

static inline struct heap_locked central_lock(void)
{
    lock_acquire(&central.lock);
    return (struct heap_locked){0};
}

static inline void central_unlock(struct heap_locked locked)
{
    (void)locked;
    lock_release(&central.lock);
}

static inline void central_count(int64_t bytes)
{
    atomic_fetch_add_explicit(&central.net_allocated, bytes, memory_order_relaxed);
    if (bytes < 0 && central.on_shrinking) central.on_shrinking();
}

/* A span with fewer free slots than this is not worth pooling. */
static inline unsigned span_least_room(const struct span *span)
{
    return span->slot_count / 16U + 1;
}

/* Its owner waits for this many, or it would come back to each span for only a few. */
static inline unsigned span_worthwhile_room(const struct span *span)
{
    return span->slot_count / 4U + 1;
}

/* A span with room and no owner: from the pool, from sweeping, or new. NULL without memory. */
struct span *central_take_span(struct heap_locked locked, unsigned size_class,
                               enum density density);

/* A span that is one allocated slot. */
struct span *central_take_large(struct heap_locked locked, struct unit_shape shape,
                                enum density density, struct unit_history *history);

/* Makes the units of a run part of a span, or with NULL of none. */
void central_map_units(struct heap_locked locked, struct unit_run run, const struct span *span);

/* Takes a swept span that is on no list: releases it, pools it or just leaves it without owner. */
void central_give_span(struct heap_locked locked, struct span *span, unsigned free_slots);
