/* Where a cache keeps a span that is not current: on its list of those with room, on no list, or,
 * once it is empty, nowhere. For the cache's owner, inside a critical section. */
#pragma once
#include "collectors/heap/cache_table.h"

enum { BALANCE_WORTH_REPORTING = (64 << 10) / GRANULE };

static inline uint64_t cache_token_for(const struct cache *cache, const struct span *span)
{
    bool must_look = span_has_flag(span, SPAN_MINDS_FREES | SPAN_HAS_SPARED);
    return cache->token | (must_look ? OWNER_MUST_LOOK : 0) |
           (span_has_flag(span, SPAN_SHELVES) ? span_shelving_note(span) : 0);
}

static inline void filing_report_balance(struct cache *cache)
{
    central_count(cache->balance * GRANULE);
    cache->balance = 0;
}

static inline void filing_report_large_balance(struct cache *cache)
{
    if (cache->balance >= BALANCE_WORTH_REPORTING || cache->balance <= -BALANCE_WORTH_REPORTING)
        filing_report_balance(cache);
}

/* Returns the span, now in no place, and its free slots. */
static inline struct span *filing_retire_current(struct cache *cache, struct cursor *cursor,
                                                 unsigned *free_slots)
{
    struct span *span = &heap.spans[cursor->span];
    *free_slots = span_count_free(span);
    cache->balance += ((int64_t)cursor->room - *free_slots) * (cursor->slot_size / GRANULE);
    cursor_clear(cursor);
    return span;
}

static inline struct span *filing_take_partial(struct cursor *cursor)
{
    struct span *span = cursor->partial ? &heap.spans[cursor->partial] : NULL;
    if (span) span_list_remove(&cursor->partial, span);
    return span;
}

/* For a span that is in no place. */
void filing_put(struct cache *cache, struct span *span, unsigned free_slots);
void filing_put_locked(struct heap_locked locked, struct cache *cache, struct span *span,
                       unsigned free_slots);

/* False for the current span, which stays where it is. */
bool filing_take_out(struct cache *cache, struct span *span);

/* After frees: both of those, by the room that it has now. */
void filing_renew(struct cache *cache, struct span *span);

/* The same once its countdown has run out, which is also a time for upkeep. */
void filing_end_countdown(struct cache *cache, struct span *span);
