/* Giving back memory that has lain unused, with no thread to do it.
 *
 * Every few dozen calls of malloc or free look at the clock. About once a second, one of them
 * begins a round: it takes the spans of threads that hardly allocate, and gives back the units that
 * have been free since the last round. Then come short steps that finish the sweep and give back
 * free pages inside spans, in about a sixteenth of the time that passes.
 *
 * A thread without spans looks at the clock in every call, so a round is never far off however
 * light the traffic is. With no calls at all, what is left stays: units.h bounds that.
 *
 * Call these inside a critical section, without the heap's lock and with no span in hand. */
#pragma once
#include "collectors/heap/thread_cache.h"

enum { CALLS_PER_SPAN_EVENT = 8 }; /* for a move of a cursor or a span, which come at any rate */

void upkeep_look_at_clock(void);

/* Counts about that many calls by a thread that has a cache. */
static inline void upkeep_tick(struct cache *cache, unsigned calls)
{
    uint64_t before = atomic_load_explicit(&cache->calls, memory_order_relaxed);
    atomic_store_explicit(&cache->calls, before + calls, memory_order_relaxed);
    if (unlikely(before % CALLS_BETWEEN_TICKS + calls >= CALLS_BETWEEN_TICKS))
        upkeep_look_at_clock();
}

/* For bytes freed into others' spans, whose owners may never read their mail, and for those of
 * spans that a thread is about to ask for. Every few megabytes, the spans of threads that have done
 * nothing meanwhile are taken. */
void upkeep_note_turnover(size_t bytes);

/* Outside a critical section: everything at once, keeping that many free bytes. Returns how many
 * bytes went. With SIZE_MAX it only gathers the spans, to make room. */
size_t upkeep_trim(size_t keep);
