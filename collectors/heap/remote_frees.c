/* The part of thread_cache.h that frees into any span: remote bits, mail and adoption. */
#include "collectors/heap/cache_table.h"
#include "collectors/heap/filing.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/upkeep.h"

/* A sender sets its bit and then looks at the flag; this clears the flag and then takes the bits.
 * All four are sequentially consistent, so a bit that is missed here is announced again. */
static struct span *open_mail(struct cache *cache, uint32_t *list)
{
    struct span *span = &heap.spans[*list];
    *list = span->next_in_inbox;
    atomic_fetch_and(&span->owner, ~(uint64_t)OWNER_HAS_MAIL);
    cache->balance -= (int64_t)span_merge_remote(span) * span->credit;
    return span;
}

void cache_read_inbox_locked(struct heap_locked locked, struct cache *cache)
{
    if (!atomic_load_explicit(&cache->inbox, memory_order_relaxed)) return;
    for (uint32_t list = atomic_exchange(&cache->inbox, 0); list;) {
        struct span *span = open_mail(cache, &list);
        if (filing_take_out(cache, span))
            filing_put_locked(locked, cache, span, span_count_free(span));
    }
}

void cache_read_inbox(struct cache *cache)
{
    cache_await_seizure(cache);
    if (!atomic_load_explicit(&cache->inbox, memory_order_relaxed)) return;
    struct heap_locked locked = central_lock();
    uint32_t list = atomic_exchange(&cache->inbox, 0);
    central_unlock(locked);
    while (list) filing_renew(cache, open_mail(cache, &list));
}

/* A thread that only frees would keep the room that it makes from those who need it. */
static struct cache *adopter_for(struct heap_locked locked, struct cache *cache,
                                 const struct span *span)
{
    bool has_use = cache == &no_cache || cache->cursors[span->size_class].span ||
                   cache->shelving.is_on || !cache_table_has_many_threads(locked);
    return has_use ? cache : shared_cache;
}

static void adopt(struct heap_locked locked, struct cache *cache, struct span *span)
{
    if (cache != &no_cache) cache->taken_spans++;
    if (span->epoch != central.epoch)
        sweep_span(locked, span);
    else if (span_place(span) == SPAN_POOLED)
        span_list_remove(&central.pool[span->size_class], span);

    /* As in open_mail, the flag goes before the bits are taken. */
    atomic_store(&span->owner, cache == &no_cache ? OWNER_NONE : cache_token_for(cache, span));
    central_count(-(int64_t)(span_merge_remote(span) * span->slot_size));
    if (cache == &no_cache)
        central_give_span(locked, span, span_count_free(span));
    else
        filing_put_locked(locked, cache, span, span_count_free(span));
}

/* Since its bit was set, the span may have been emptied, released and even made anew. Mail about
 * nothing is harmless. */
static void announce_locked(struct heap_locked locked, struct cache *cache, struct span *span)
{
    uint64_t token = atomic_load(&span->owner);
    struct cache *owner = cache_with_token(locked, token);
    if (owner && !(token & OWNER_HAS_MAIL)) {
        span->next_in_inbox = atomic_exchange(&owner->inbox, span_first_unit(span));
        atomic_fetch_or(&span->owner, OWNER_HAS_MAIL);
    } else if (!owner && span_place(span) != SPAN_UNUSED && span_place(span) != SPAN_LARGE &&
               !span_is_for_families(span)) {
        adopt(locked, adopter_for(locked, cache, span), span);
    }
}

__attribute__((noinline)) static void announce(struct cache *cache, struct span *span)
{
    struct heap_locked locked = central_lock();
    announce_locked(locked, cache, span);
    central_unlock(locked);
}

/* False if it was set. */
static bool set_remote_bit(struct slot slot)
{
    struct span *span = slot.span;
    if (!span_has_flag(span, SPAN_HAD_REMOTE)) atomic_fetch_or(&span->flags, SPAN_HAD_REMOTE);
    _Atomic uint64_t *remote = &span_remote_bits(span)[slot.index / WORD_BITS];
    return !(atomic_fetch_or(remote, slot_bit(slot)) & slot_bit(slot));
}

static void clear_tag(struct slot slot)
{
    atomic_store_explicit(span_tag_of(slot.span, slot_start(slot)), 0, memory_order_relaxed);
}

void cache_free_locked(struct heap_locked locked, struct cache *cache, struct slot slot)
{
    struct span *span = slot.span;
    clear_tag(slot);
    if (!cache_owns(cache, span)) {
        set_remote_bit(slot);
        announce_locked(locked, &no_cache, span);
        return;
    }
    slot_bits_free(slot_word(slot), slot_bit(slot));
    cache->balance -= span->credit;
    if (filing_take_out(cache, span)) filing_put_locked(locked, cache, span, span_count_free(span));
}

bool cache_free(struct cache *cache, struct slot slot)
{
    struct span *span = slot.span;
    size_t size = span->slot_size;
    cache_await_seizure(cache);
    if (!slot_is_allocated(slot)) return false;
    if (span_has_flag(span, SPAN_SHELVES)) {
        if (shelving_accepts(cache, slot)) return true;
        clear_tag(slot);
    }
    if (cache_owns(cache, span)) {
        slot_bits_free(slot_word(slot), slot_bit(slot));
        cache->balance -= span->credit;
        if (!--span->countdown) filing_end_countdown(cache, span);
        return true;
    }

    if (!set_remote_bit(slot)) return false;
    if (!(atomic_load(&span->owner) & OWNER_HAS_MAIL)) announce(cache, span);
    if (cache != &no_cache && ++cache->remote_frees % CALLS_BETWEEN_TICKS == 0) {
        upkeep_note_turnover(CALLS_BETWEEN_TICKS * size);
        upkeep_tick(cache, CALLS_BETWEEN_TICKS);
    }
    return true;
}

void cache_table_merge_remote_frees(struct heap_locked locked)
{
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        shelving_stop(locked, cache);
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        cache_read_inbox_locked(locked, cache);
}
