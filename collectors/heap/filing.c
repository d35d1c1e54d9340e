#include "collectors/heap/filing.h"

#include "collectors/heap/upkeep.h"

/* Mail has brought the span's bits into this core's cache already, so less room will do. */
static void keep(struct cache *cache, struct span *span, unsigned free_slots)
{
    bool gets_mail = span_has_flag(span, SPAN_HAD_REMOTE) && span_place(span) != SPAN_CURRENT;
    span->credit = span->slot_size / GRANULE;
    if (free_slots < (gets_mail ? span_least_room : span_worthwhile_room)(span)) {
        span_set_place(span, SPAN_FULL);
        span->countdown = span_worthwhile_room(span) - free_slots;
    } else {
        span_set_place(span, SPAN_PARTIAL);
        span->countdown = span->slot_count - free_slots;
        span_list_push(&cache->cursors[span->size_class].partial, span);
    }
}

/* An empty span that is in the inbox stays until that is read. */
void filing_put_locked(struct heap_locked locked, struct cache *cache, struct span *span,
                       unsigned free_slots)
{
    if (free_slots == span->slot_count && !(atomic_load(&span->owner) & OWNER_HAS_MAIL))
        central_give_span(locked, span, free_slots);
    else
        keep(cache, span, free_slots);
}

void filing_put(struct cache *cache, struct span *span, unsigned free_slots)
{
    if (free_slots < span->slot_count) {
        keep(cache, span, free_slots);
        return;
    }
    struct heap_locked locked = central_lock();
    filing_put_locked(locked, cache, span, free_slots);
    central_unlock(locked);
}

bool filing_take_out(struct cache *cache, struct span *span)
{
    if (span_place(span) == SPAN_PARTIAL)
        span_list_remove(&cache->cursors[span->size_class].partial, span);
    return span_place(span) != SPAN_CURRENT;
}

void filing_renew(struct cache *cache, struct span *span)
{
    if (filing_take_out(cache, span)) filing_put(cache, span, span_count_free(span));
    filing_report_large_balance(cache);
}

void filing_end_countdown(struct cache *cache, struct span *span)
{
    bool is_current = span_place(span) == SPAN_CURRENT;
    shelving_enlist(cache, span);
    if (is_current)
        span->countdown = CALLS_BETWEEN_TICKS;
    else
        filing_renew(cache, span);
    upkeep_tick(cache, is_current ? CALLS_BETWEEN_TICKS : CALLS_PER_SPAN_EVENT);
}

void cache_tick_for_shelves(struct cache *cache)
{
    shelving_tick(cache);
    upkeep_tick(cache, SHELVINGS_BETWEEN_TICKS);
}

void cache_tick_and_leave(void)
{
    cache_tick_for_shelves(thread_heap.cache);
    critical_leave();
}

void cache_refile_and_leave(struct span *span)
{
    filing_end_countdown(thread_heap.cache, span);
    critical_leave();
}
