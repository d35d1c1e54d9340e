#include "collectors/cycle/allocation.h"

#include "collectors/cycle/collection.h"
#include "collectors/cycle/statistics.h"
#include "collectors/heap/heap.h"
#include "collectors/heap/shared_cache.h"
#include "collectors/heap/upkeep.h"
#include "collectors/heap/zeroing.h"
#include "collectors/keep/grace/hiding.h"

static bool may_be_fitted(struct request request)
{
    return request.alignment <= GRANULE && !request.is_pointer_free;
}

static unsigned class_for(struct request request)
{
    if (may_be_fitted(request)) return size_class_fitting(request.size);
    return size_class_aligned(request.size, request.alignment) +
           (request.is_pointer_free ? FIRST_POINTER_FREE_CLASS : 0);
}

static struct taken_slot take_own(struct cache *cache, unsigned size_class, struct request request)
{
    struct cursor *cursor = &cache->cursors[size_class];
    char *shelved = size_class < SHELF_CLASSES ? cursor_take_shelved(cursor) : NULL;
    if (shelved) return (struct taken_slot){shelved, size_class_shape(size_class).slot_size, false};
    bool has_room = *cursor->free || cursor_advance(cursor);
    if (!has_room && !cursor->partial) {
        if (may_be_fitted(request)) size_class_note_demand(request.size);
        upkeep_note_turnover(UNIT);
    }
    has_room = has_room || cache_refill(cache, size_class);
    return has_room ? cursor_take_slowly(cursor) : (struct taken_slot){0};
}

/* Attending to a collection can allocate, so no cursor is held across it. The blocks that a thread
 * makes first are those that last, so they are always cleared: see zeroing.h. */
static void *take_small(struct request request)
{
    unsigned size_class = class_for(request);
    bool is_dry =
        thread_heap.cache == &no_cache || !*cursor_word(&thread_heap.cache->cursors[size_class]);
    if (is_dry) collection_run_if_due(request.size);
    if (!heap_thread_ready()) return NULL;

    struct cache *cache = thread_heap.cache;
    critical_enter();
    cache_await_seizure(cache);
    if (is_dry) upkeep_tick(cache, 1);
    if (!cache->cursors[size_class].span) upkeep_look_at_clock();
    bool is_shared = shared_cache_serves(cache, size_class);
    struct taken_slot taken =
        is_shared ? shared_cache_take(cache, size_class) : take_own(cache, size_class, request);
    char *block = critical_leave_with(taken.start);
    heap_thread_done();
    bool must_clear = is_shared || request.use == USE_ZEROED || request.use == USE_WIPED;
    if (block && must_clear && !taken.is_untouched) zeroing_clear(block, taken.size);
    return block;
}

static void *take_large(struct request request)
{
    collection_run_if_due(request.size);
    critical_enter();
    cache_read_inbox(thread_heap.cache);
    upkeep_look_at_clock();
    struct large_block block =
        large_allocate(request.size, request.alignment, request.phase, request.use);
    if (block.start && request.is_pointer_free)
        span_containing(block.start)->size_class = FIRST_POINTER_FREE_CLASS;
    block.start = critical_leave_with(block.start);
    large_clear(block);
    return block.start;
}

static void *take(struct request request)
{
    bool fits_slot = request.size < LARGEST_SLOT && request.alignment <= UNIT;
    return fits_slot ? take_small(request) : take_large(request);
}

/* Other threads may take all that was reclaimed, and lose it again, before this one has its turn.
 * Where nothing can be collected, this thread's own empty spans may still make room. */
static void *take_after_collecting(struct request request)
{
    enum { MOST_COLLECTIONS = 8 };
    for (int collections = 1;; collections++) {
        uint64_t before = statistics_reclaimed_bytes();
        if (!collection_run()) upkeep_trim(SIZE_MAX);
        void *block = take(request);
        bool was_enough = statistics_reclaimed_bytes() - before > request.size + UNIT;
        if (block || !was_enough || collections == MOST_COLLECTIONS) return block;
    }
}

static _Atomic ptrdiff_t respite; /* bytes */
static __thread bool was_spared;  /* the collection, at its latest refusal */

void allocation_begin_respite(void)
{
    enum { LEAST_RESPITE = 1 << 20, SHARE_OF_HEAP = 8 };
    if (respite <= 0) respite = (ptrdiff_t)(LEAST_RESPITE + heap_extent() / SHARE_OF_HEAP);
}

bool allocation_end_respite(void)
{
    respite = 0;
    return was_spared;
}

void *allocation_take(struct request request)
{
    void *block = take(request);
    if (block) return block;
    ptrdiff_t cost = (ptrdiff_t)(request.size + GRANULE);
    was_spared = respite > 0 && atomic_fetch_sub(&respite, cost) > cost;
    if (was_spared) return NULL;
    return take_after_collecting(request);
}

static void *take_member(const void *parent, size_t size)
{
    critical_enter();
    return critical_leave_with(family_allocate(parent, size));
}

/* The trigger is asked as often as the other small blocks ask it. */
void *allocation_take_near(const void *parent, size_t size)
{
    static __thread unsigned members;
    if (++members % WORD_BITS == 0) collection_run_if_due(size);
    void *block = take_member(parent, size);
    if (block || respite > 0) return block;
    if (!collection_run()) upkeep_trim(SIZE_MAX);
    return take_member(parent, size);
}

enum block_state allocation_free(void *block)
{
    heap_thread_frees();
    critical_enter();
    enum block_state state = allocation_state(block);
    if (state == BLOCK_ALLOCATED) {
        struct slot slot = slot_containing(block);
        /* A snapshot's verdict can have come in since the caller looked. */
        if (slot_is_spared(slot)) hiding_note_use(slot, SIGN_FREED);
        bool is_freed = span_is_for_families(slot.span) ? family_free(block)
                        : slot.span->reciprocal         ? cache_free(thread_heap.cache, slot)
                                                        : large_free(block);
        if (!is_freed) state = BLOCK_FREE;
    }
    critical_leave();
    return state;
}

bool allocation_resize_in_place(void *block, size_t size, enum block_use use)
{
    struct span *span = span_containing(block);
    size_t slot_size = span->slot_size;
    if (span_is_for_families(span)) return size <= allocation_usable_size(block);
    if (span->reciprocal) return allocation_suits_slot(size, slot_size);
    if (size < slot_size && size >= slot_size - slot_size / 3) return true;
    /* A tail that is cut off would be reused at once. */
    if (size < LARGEST_SLOT || (size < slot_size && heap.quarantined)) return false;

    collection_run_if_due(size > slot_size ? size - slot_size : 0);
    critical_enter();
    struct large_block resized = large_resize(span, size, use);
    critical_leave();
    large_clear(resized);
    return resized.start;
}
