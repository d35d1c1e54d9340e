#include "collectors/heap/thread_cache.h"

#include "collectors/heap/cache_table.h"
#include "collectors/heap/filing.h"
#include "collectors/heap/huge_pages.h"
#include "collectors/heap/zeroing.h"

#include <string.h>

enum {
    /* Unread mail slows the owner's frees a little, but each new announcement takes the lock. */
    REFILLS_BETWEEN_MAIL = 256,
};

/* For each class, the last cache that found no span with room, until another has answered it. */
static struct cache *_Atomic hungry[SIZE_CLASSES];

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
    struct cache *cache = thread_heap.cache;
    cache_await_seizure(cache);
    if (!cursor->span) return false;
    struct span *span = &heap.spans[cursor->span];
    if (move_to_room(cursor, span, (struct slot_bits *)cursor->free - span->bits + 1)) return true;
    if (span_has_flag(span, SPAN_STALE)) atomic_fetch_and(&span->flags, ~SPAN_STALE);
    unsigned free_slots = span_count_free(span);
    if (free_slots < span_worthwhile_room(span)) return false;
    if (cursor == &cache->cursors[span->size_class]) shelving_note_use(cache, span, free_slots);
    return move_to_room(cursor, span, 0);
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

/* The last of a lone thread's blocks from the shared cache are followed by its own. */
static void pool_a_shared_span(struct heap_locked locked, unsigned size_class)
{
    struct cursor *cursor = &shared_cache->cursors[size_class];
    cache_read_inbox_locked(locked, shared_cache);
    unsigned free_slots;
    struct span *span = filing_take_partial(cursor);
    if (span) {
        central_give_span(locked, span, span_count_free(span));
    } else if (cursor->span && !cache_table_has_many_threads(locked)) {
        span = filing_retire_current(shared_cache, cursor, &free_slots);
        central_give_span(locked, span, free_slots);
    }
    filing_report_large_balance(shared_cache);
}

static struct span *take_central(struct heap_locked locked, struct cache *cache,
                                 unsigned size_class, uint32_t filled_span)
{
    if (cache != shared_cache && !central.pool[size_class]) pool_a_shared_span(locked, size_class);
    if (!central.pool[size_class] && hungry[size_class] != cache) hungry[size_class] = cache;
    bool is_known = filled_span && !central.pool[size_class];
    enum density density = is_known ? huge_pages_judge(filled_span, size_class) : SPARSE;
    struct span *span = central_take_span(locked, size_class, density);
    if (!span) return NULL;
    span_set_place(span, SPAN_CURRENT);
    atomic_store_explicit(&span->owner, cache_token_for(cache, span), memory_order_relaxed);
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
        bool may_have_shelved = cache->shelving.is_on && span->owner & OWNER_SHELVES;
        if (seen < KEPT || !span_has_flag(span, SPAN_HAD_REMOTE) || may_have_shelved) continue;
        span_list_remove(&cursor->partial, span);
        central_give_span(locked, span, span_count_free(span));
    }
    hungry[cursor - cache->cursors] = NULL;
    central_unlock(locked);
}

bool cache_refill(struct cache *cache, unsigned size_class)
{
    struct cursor *cursor = &cache->cursors[size_class];
    uint32_t filled_span = cursor->span;
    if (cursor->span) {
        unsigned free_slots;
        struct span *span = filing_retire_current(cache, cursor, &free_slots);
        filing_put(cache, span, free_slots);
    }
    if (!cursor->partial || ++cache->refills % REFILLS_BETWEEN_MAIL == 0) cache_read_inbox(cache);
    struct cache *other = atomic_load_explicit(&hungry[size_class], memory_order_relaxed);
    if (unlikely(other && other != cache) && cursor->partial) share_room(cache, cursor);
    filing_report_large_balance(cache);

    struct span *span = filing_take_partial(cursor);
    if (!span) {
        struct heap_locked locked = central_lock();
        span = take_central(locked, cache, size_class, filled_span);
        central_unlock(locked);
    }
    if (!span) return false;
    make_current(cursor, span);
    shelving_note_use(cache, span, cursor->room);
    return true;
}

bool cache_refill_locked(struct heap_locked locked, struct cache *cache, unsigned size_class)
{
    struct cursor *cursor = &cache->cursors[size_class];
    if (cursor->span) {
        unsigned free_slots;
        struct span *span = filing_retire_current(cache, cursor, &free_slots);
        filing_put_locked(locked, cache, span, free_slots);
    }
    filing_report_large_balance(cache);
    struct span *span = filing_take_partial(cursor) ?: take_central(locked, cache, size_class, 0);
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

void cache_give_up_spans(struct heap_locked locked, struct cache *cache)
{
    shelving_stop(locked, cache);
    cache_read_inbox_locked(locked, cache);
    for (struct cursor *cursor = cache->cursors; cursor < cache->cursors + SIZE_CLASSES; cursor++) {
        if (cursor->span) {
            unsigned free_slots;
            struct span *span = filing_retire_current(cache, cursor, &free_slots);
            central_give_span(locked, span, free_slots);
        }
        for (struct span *span; (span = filing_take_partial(cursor));)
            central_give_span(locked, span, span_count_free(span));
    }
    filing_report_balance(cache);
    cache_change_token(locked, cache);
}

void cache_table_disown_spans(struct heap_locked locked)
{
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache)) {
        cache_read_inbox_locked(locked, cache);
        for (unsigned i = 0; i < SIZE_CLASSES; i++) {
            unsigned free_slots;
            if (cache->cursors[i].span)
                filing_retire_current(cache, &cache->cursors[i], &free_slots);
            cache->cursors[i].partial = 0;
        }
        filing_report_balance(cache);
        cache_change_token(locked, cache);
    }
}
