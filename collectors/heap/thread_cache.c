#include "collectors/heap/thread_cache.h"

#include "collectors/heap/cache_table.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/upkeep.h"
#include "collectors/heap/zeroing.h"

#include <string.h>

enum {
    BALANCE_WORTH_REPORTING = 64 << 10,
    /* Unread mail slows the owner's frees a little, but each new announcement takes the lock. */
    REFILLS_BETWEEN_MAIL = 256,
    /* Nearly every page of a span that is full of these has the start of a block on it. */
    LARGEST_DENSE_SLOT = 5 << 10,
};

/* For each class, the last cache that found no span with room, until another has answered it. */
static struct cache *_Atomic hungry[SIZE_CLASSES];

static void report_balance(struct cache *cache)
{
    central_count(cache->balance);
    cache->balance = 0;
}

static void report_balance_if_large(struct cache *cache)
{
    if (cache->balance >= BALANCE_WORTH_REPORTING || cache->balance <= -BALANCE_WORTH_REPORTING)
        report_balance(cache);
}

__attribute__((noinline)) static void clear_free_slots(const struct cursor *cursor)
{
    for (uint64_t rest = *cursor->free; rest;) {
        struct slot_run run = slots_take_run(&rest);
        char *start = cursor->base + run.first * cursor->slot_size;
        if (cursor->slot_size <= LARGEST_DENSE_SLOT)
            memset(start, 0, run.count * cursor->slot_size);
        else
            zeroing_clear(start, run.count * cursor->slot_size);
    }
}

static inline bool move_to_room(struct cursor *cursor, const struct span *span, unsigned word)
{
    for (; word < span_word_count(span); word++) {
        if (!span->bits[word].free) continue;
        cursor->free = &span->bits[word].free;
        cursor->base = slot_start((struct slot){(struct span *)span, (size_t)word * WORD_BITS});
        if (span_has_flag(span, SPAN_STALE)) clear_free_slots(cursor);
        return true;
    }
    return false;
}

bool cursor_advance(struct cursor *cursor)
{
    cache_await_seizure(thread_heap.cache);
    if (!cursor->span) return false;
    struct span *span = &heap.spans[cursor->span];
    if (move_to_room(cursor, span, (struct slot_bits *)cursor->free - span->bits + 1)) return true;
    if (span_has_flag(span, SPAN_STALE)) atomic_fetch_and(&span->flags, ~SPAN_STALE);
    return span_count_free(span) >= span_worthwhile_room(span) && move_to_room(cursor, span, 0);
}

/* What happens in the current span is counted afterwards, as one difference. */
static void make_current(struct cursor *cursor, struct span *span)
{
    cursor->room = span_place(span) == SPAN_PARTIAL ? (unsigned)(span->slot_count - span->countdown)
                                                    : span_count_free(span);
    if (atomic_exchange(&span->place, SPAN_CURRENT) != SPAN_CURRENT && central.is_trimming)
        central_unlock(central_lock()); /* see page_trim.h */
    if (span_has_flag(span, SPAN_RESTING)) atomic_fetch_and(&span->flags, ~SPAN_RESTING);
    span->credit = 0;
    span->countdown = CALLS_BETWEEN_TICKS;
    cursor->span = span_first_unit(span);
    cursor->slot_size = span->slot_size;
    move_to_room(cursor, span, 0);
}

/* Returns the span, now in no place, and its free slots. */
static struct span *retire_current(struct cache *cache, struct cursor *cursor, unsigned *free_slots)
{
    struct span *span = &heap.spans[cursor->span];
    *free_slots = span_count_free(span);
    cache->balance += ((int64_t)cursor->room - *free_slots) * cursor->slot_size;
    cursor_clear(cursor);
    return span;
}

/* Mail has brought the span's bits into this core's cache already, so less room will do. */
static void keep(struct cache *cache, struct span *span, unsigned free_slots)
{
    bool gets_mail = span_has_flag(span, SPAN_HAD_REMOTE) && span_place(span) != SPAN_CURRENT;
    span->credit = span->slot_size;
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
static void file_locked(struct heap_locked locked, struct cache *cache, struct span *span,
                        unsigned free_slots)
{
    if (free_slots == span->slot_count && !(atomic_load(&span->owner) & OWNER_HAS_MAIL))
        central_give_span(locked, span, free_slots);
    else
        keep(cache, span, free_slots);
}

static void file(struct cache *cache, struct span *span, unsigned free_slots)
{
    if (free_slots < span->slot_count) {
        keep(cache, span, free_slots);
        return;
    }
    struct heap_locked locked = central_lock();
    file_locked(locked, cache, span, free_slots);
    central_unlock(locked);
}

/* False for the current span, which stays where it is. */
static bool unfile(struct cache *cache, struct span *span)
{
    if (span_place(span) == SPAN_PARTIAL)
        span_list_remove(&cache->cursors[span->size_class].partial, span);
    return span_place(span) != SPAN_CURRENT;
}

__attribute__((noinline)) static void refile(struct cache *cache, struct span *span)
{
    if (unfile(cache, span)) file(cache, span, span_count_free(span));
    report_balance_if_large(cache);
}

static void end_countdown(struct cache *cache, struct span *span)
{
    if (span_place(span) == SPAN_CURRENT)
        span->countdown = CALLS_BETWEEN_TICKS;
    else
        refile(cache, span);
    upkeep_tick(CALLS_BETWEEN_TICKS);
}

void cache_refile_and_leave(struct span *span)
{
    end_countdown(thread_heap.cache, span);
    critical_leave();
}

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
        if (unfile(cache, span)) file_locked(locked, cache, span, span_count_free(span));
    }
}

void cache_read_inbox(struct cache *cache)
{
    cache_await_seizure(cache);
    if (!atomic_load_explicit(&cache->inbox, memory_order_relaxed)) return;
    struct heap_locked locked = central_lock();
    uint32_t list = atomic_exchange(&cache->inbox, 0);
    central_unlock(locked);
    while (list) refile(cache, open_mail(cache, &list));
}

static uint64_t token_for(const struct cache *cache, const struct span *span)
{
    bool must_look = span_has_flag(span, SPAN_MINDS_FREES | SPAN_HAS_SPARED);
    return cache->token | (must_look ? OWNER_MUST_LOOK : 0);
}

static struct span *take_partial(struct cursor *cursor)
{
    struct span *span = cursor->partial ? &heap.spans[cursor->partial] : NULL;
    if (span) span_list_remove(&cursor->partial, span);
    return span;
}

/* The last of a lone thread's blocks from the shared cache are followed by its own. */
static void pool_a_shared_span(struct heap_locked locked, unsigned size_class)
{
    struct cursor *cursor = &shared_cache->cursors[size_class];
    cache_read_inbox_locked(locked, shared_cache);
    unsigned free_slots;
    struct span *span = take_partial(cursor);
    if (span) {
        central_give_span(locked, span, span_count_free(span));
    } else if (cursor->span && !cache_table_has_many_threads(locked)) {
        span = retire_current(shared_cache, cursor, &free_slots);
        central_give_span(locked, span, free_slots);
    }
    report_balance_if_large(shared_cache);
}

static struct span *take_central(struct heap_locked locked, struct cache *cache,
                                 unsigned size_class, enum density density)
{
    if (cache != shared_cache && !central.pool[size_class]) pool_a_shared_span(locked, size_class);
    if (!central.pool[size_class] && hungry[size_class] != cache) hungry[size_class] = cache;
    struct span *span = central_take_span(locked, size_class, density);
    if (!span) return NULL;
    span_set_place(span, SPAN_CURRENT);
    atomic_store_explicit(&span->owner, token_for(cache, span), memory_order_relaxed);
    cache->taken_spans++;
    return span;
}

/* Where threads free each other's blocks, room comes to a span's owner whether or not it is needed
 * there. Spans that only their owner frees into stay, since in other hands all those frees would be
 * remote. */
__attribute__((noinline)) static void share_room(struct cache *cache, struct cursor *cursor)
{
    enum { KEPT = 4, MOST_LOOKED_AT = 64 };
    struct heap_locked locked = central_lock();
    cache_read_inbox_locked(locked, cache);
    for (uint32_t unit = cursor->partial, seen = 0; unit && seen < MOST_LOOKED_AT; seen++) {
        struct span *span = &heap.spans[unit];
        unit = span->next;
        if (seen < KEPT || !span_has_flag(span, SPAN_HAD_REMOTE)) continue;
        span_list_remove(&cursor->partial, span);
        central_give_span(locked, span, span_count_free(span));
    }
    hungry[cursor - cache->cursors] = NULL;
    central_unlock(locked);
}

bool cache_refill(struct cache *cache, unsigned size_class)
{
    struct cursor *cursor = &cache->cursors[size_class];
    enum density density = cursor->span && cursor->slot_size <= LARGEST_DENSE_SLOT ? DENSE : SPARSE;
    if (cursor->span) {
        unsigned free_slots;
        struct span *span = retire_current(cache, cursor, &free_slots);
        file(cache, span, free_slots);
    }
    if (!cursor->partial || ++cache->refills % REFILLS_BETWEEN_MAIL == 0) cache_read_inbox(cache);
    struct cache *other = atomic_load_explicit(&hungry[size_class], memory_order_relaxed);
    if (unlikely(other && other != cache) && cursor->partial) share_room(cache, cursor);
    report_balance_if_large(cache);

    struct span *span = take_partial(cursor);
    if (!span) {
        struct heap_locked locked = central_lock();
        span = take_central(locked, cache, size_class, density);
        central_unlock(locked);
    }
    if (span) make_current(cursor, span);
    return span;
}

bool cache_refill_locked(struct heap_locked locked, struct cache *cache, unsigned size_class)
{
    struct cursor *cursor = &cache->cursors[size_class];
    if (cursor->span) {
        unsigned free_slots;
        struct span *span = retire_current(cache, cursor, &free_slots);
        file_locked(locked, cache, span, free_slots);
    }
    report_balance_if_large(cache);
    struct span *span = take_partial(cursor) ?: take_central(locked, cache, size_class, SPARSE);
    if (span) make_current(cursor, span);
    return span;
}

struct taken_slot cursor_take_slowly(struct cursor *cursor)
{
    struct taken_slot taken = {cursor_take(cursor), cursor->slot_size, false};
    if (taken.size <= TABULATED_SIZES) return taken;
    uint8_t *used = &heap.notes[cursor->span].used_slots;
    size_t index = slot_containing(taken.start).index;
    taken.is_untouched = index >= *used;
    if (taken.is_untouched) *used = index + 1;
    return taken;
}

bool cursor_take_partial_span(struct cursor *cursor)
{
    return cursor->partial && cache_refill(thread_heap.cache, cursor - thread_heap.cache->cursors);
}

/* A thread that only frees would keep the room that it makes from those who need it. */
static struct cache *adopter_for(struct heap_locked locked, struct cache *cache,
                                 const struct span *span)
{
    bool has_use = cache == &no_cache || cache->cursors[span->size_class].span ||
                   !cache_table_has_many_threads(locked);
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
    atomic_store(&span->owner, cache == &no_cache ? OWNER_NONE : token_for(cache, span));
    central_count(-(int64_t)(span_merge_remote(span) * span->slot_size));
    if (cache == &no_cache)
        central_give_span(locked, span, span_count_free(span));
    else
        file_locked(locked, cache, span, span_count_free(span));
}

/* Since its bit was set, the span may have been emptied, released and even made anew. Mail about
 * nothing is harmless. */
__attribute__((noinline)) static void announce_remote_free(struct cache *cache, struct span *span)
{
    struct heap_locked locked = central_lock();
    uint64_t token = atomic_load(&span->owner);
    struct cache *owner = cache_with_token(locked, token);
    if (owner && !(token & OWNER_HAS_MAIL)) {
        span->next_in_inbox = atomic_exchange(&owner->inbox, span_first_unit(span));
        atomic_fetch_or(&span->owner, OWNER_HAS_MAIL);
    } else if (!owner && span_place(span) != SPAN_UNUSED && span_place(span) != SPAN_LARGE &&
               !span_is_for_families(span)) {
        adopt(locked, adopter_for(locked, cache, span), span);
    }
    central_unlock(locked);
}

bool cache_free(struct cache *cache, struct slot slot)
{
    struct span *span = slot.span;
    size_t size = span->slot_size;
    cache_await_seizure(cache);
    if (!slot_is_allocated(slot)) return false;
    if ((atomic_load(&span->owner) & ~(uint64_t)OWNER_NOTES) == cache->token) {
        slot_bits_free(slot_word(slot), slot_bit(slot));
        cache->balance -= span->credit;
        if (!--span->countdown) end_countdown(cache, span);
        return true;
    }

    if (!span_has_flag(span, SPAN_HAD_REMOTE)) atomic_fetch_or(&span->flags, SPAN_HAD_REMOTE);
    _Atomic uint64_t *remote = &span_remote_bits(span)[slot.index / WORD_BITS];
    if (atomic_fetch_or(remote, slot_bit(slot)) & slot_bit(slot)) return false;
    if (!(atomic_load(&span->owner) & OWNER_HAS_MAIL)) announce_remote_free(cache, span);
    if (cache != &no_cache && ++cache->remote_frees % CALLS_BETWEEN_TICKS == 0) {
        upkeep_note_remote_frees(CALLS_BETWEEN_TICKS * size);
        upkeep_tick(CALLS_BETWEEN_TICKS);
    }
    return true;
}

void cache_give_up_spans(struct heap_locked locked, struct cache *cache)
{
    cache_read_inbox_locked(locked, cache);
    for (struct cursor *cursor = cache->cursors; cursor < cache->cursors + SIZE_CLASSES; cursor++) {
        if (cursor->span) {
            unsigned free_slots;
            struct span *span = retire_current(cache, cursor, &free_slots);
            central_give_span(locked, span, free_slots);
        }
        for (struct span *span; (span = take_partial(cursor));)
            central_give_span(locked, span, span_count_free(span));
    }
    report_balance(cache);
    cache_change_token(locked, cache);
}

void cache_table_merge_remote_frees(struct heap_locked locked)
{
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        cache_read_inbox_locked(locked, cache);
}

void cache_table_disown_spans(struct heap_locked locked)
{
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache)) {
        cache_read_inbox_locked(locked, cache);
        for (unsigned i = 0; i < SIZE_CLASSES; i++) {
            unsigned free_slots;
            if (cache->cursors[i].span) retire_current(cache, &cache->cursors[i], &free_slots);
            cache->cursors[i].partial = 0;
        }
        report_balance(cache);
        cache_change_token(locked, cache);
    }
}
