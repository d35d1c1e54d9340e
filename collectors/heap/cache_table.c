#include "collectors/heap/cache_table.h"

#include "collectors/heap/zeroing.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/world.h"

/* A token is a serial number that is never used twice, the cache's index, and four clear bits. */
enum {
    INDEX_SHIFT = 4,
    INDEX_BITS = __builtin_ctz(MOST_CACHES),
    SERIAL_SHIFT = INDEX_SHIFT + INDEX_BITS
};
enum { NO_THREAD = -1 };

struct cache no_cache, *shared_cache;
__thread struct thread_heap thread_heap = {.cache = &no_cache};

static struct region table = {.limit = sizeof(struct cache) * MOST_CACHES};
static uint32_t count, first_unused; /* the list holds indices plus one */
static uint32_t thread_count;
static uint64_t serial;
static bool is_in_disorder;
static enum fast_malloc fast_malloc = FAST_MALLOC_PLAIN;
static bool has_fast_free = true;
static atomic_bool has_fastest_malloc_ended;
static __thread unsigned avoidings;

static struct cache *cache_at(size_t index)
{
    return (struct cache *)table.base + index;
}

static size_t index_of(const struct cache *cache)
{
    return cache - cache_at(0);
}

void cache_table_allow_fast_paths(enum fast_malloc for_malloc, bool for_free)
{
    fast_malloc = for_malloc;
    has_fast_free = for_free;
}

static void set_fast_sizes(struct cache *cache, size_t sizes)
{
    cache->fast_sizes[BY_FUNCTION] = sizes;
    cache->fast_sizes[BY_OPERATOR] = cache->fast_extent[BY_OPERATOR] ? sizes : 0;
}

/* This stores and then reads the flag, and the next function does the reverse, so neither can undo
 * the other. */
static void choose_paths(void)
{
    struct cache *cache = thread_heap.cache;
    enum fast_malloc allowed = avoidings || cache == &no_cache ? FAST_MALLOC_NONE : fast_malloc;
    thread_heap.plain_sizes = allowed == FAST_MALLOC_PLAIN ? TABULATED_SIZES : 0;
    thread_heap.recorded_sizes = allowed == FAST_MALLOC_RECORDED ? TABULATED_SIZES : 0;
    if (cache == &no_cache) return;
    set_fast_sizes(cache, thread_heap.plain_sizes ? LEAST_WIPED : 0);
    if (has_fastest_malloc_ended) set_fast_sizes(cache, 0);
}

void cache_table_end_fastest_malloc(struct heap_locked locked)
{
    (void)locked;
    has_fastest_malloc_ended = true;
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        set_fast_sizes(cache, 0);
}

void cache_open_fastest_paths(enum entrance entrance)
{
    struct cache *cache = thread_heap.cache;
    if (cache == &no_cache) return;
    bool is_news = !cache->fast_extent[entrance];
    cache->fast_extent[entrance] = heap_extent();
    if (is_news && entrance == BY_OPERATOR) choose_paths();
}

void cache_avoid_fast_malloc(void)
{
    avoidings++;
    choose_paths();
}

void cache_allow_fast_malloc(void)
{
    avoidings--;
    choose_paths();
}

void cursor_close(struct cursor *cursor)
{
    static const uint64_t nothing_free;
    __atomic_store_n(&cursor->free, (uint64_t *)&nothing_free, __ATOMIC_RELAXED);
}

void cursor_clear(struct cursor *cursor)
{
    cursor_close(cursor);
    cursor->span = 0;
}

void cache_change_token(struct heap_locked locked, struct cache *cache)
{
    (void)locked;
    cache->token = ++serial << SERIAL_SHIFT | index_of(cache) << INDEX_SHIFT;
    cache->taken_spans = 0;
    cache->frees_plainly = has_fast_free && heap.mark_meaning != MARKS_ARE_AGES;
    cache_set_fast_token(cache, cache->frees_plainly ? cache->token : 0);
}

/* Another thread can be handed a block in that span only after this. */
void cache_table_mind_frees_in(struct heap_locked locked, struct span *span)
{
    (void)locked;
    atomic_fetch_or(&span->flags, SPAN_MINDS_FREES);
    atomic_fetch_or(&span->owner, OWNER_MUST_LOOK);
}

struct cache *cache_with_token(struct heap_locked locked, uint64_t token)
{
    (void)locked;
    if (!(token >> SERIAL_SHIFT)) return NULL;
    struct cache *cache = cache_at(token >> INDEX_SHIFT & (MOST_CACHES - 1));
    return cache->token == (token & ~(uint64_t)OWNER_NOTES) ? cache : NULL;
}

struct cache *cache_table_next(struct cache *cache)
{
    for (size_t index = cache ? index_of(cache) + 1 : 0; index < count; index++)
        if (cache_at(index)->thread_id) return cache_at(index);
    return NULL;
}

static struct cache *take_unused(void)
{
    struct cache *cache;
    if (first_unused) {
        cache = cache_at(first_unused - 1);
        first_unused = cache->next_unused;
    } else if ((cache = region_element(&table, count, sizeof *cache))) {
        count++;
    }
    return cache;
}

static struct cache *make_cache(struct heap_locked locked, int thread_id)
{
    struct cache *cache = take_unused();
    if (!cache) return NULL;
    struct shelved *rack = cache->shelving.rack;
    *cache = (struct cache){.thread_id = thread_id, .critical = &critical, .shelving.rack = rack};
    for (unsigned i = 0; i < SIZE_CLASSES; i++) cursor_clear(&cache->cursors[i]);
    cache_change_token(locked, cache);
    return cache;
}

bool cache_table_has_many_threads(struct heap_locked locked)
{
    (void)locked;
    return thread_count > 1;
}

static void put_unused(struct cache *cache)
{
    thread_count--;
    cache->thread_id = 0;
    cache->next_unused = first_unused;
    first_unused = index_of(cache) + 1;
}

bool cache_attach(void)
{
    int thread_id = system_is_confined ? NO_THREAD : system_thread_id();
    if (!system_is_confined && !world_is_borrowed()) critical.owner = thread_id;
    struct heap_locked locked = central_lock();
    if (!shared_cache) shared_cache = make_cache(locked, NO_THREAD);
    struct cache *cache = shared_cache ? make_cache(locked, thread_id) : NULL;
    if (cache) {
        thread_count++;
        thread_heap.cache = cache;
        atomic_signal_fence(memory_order_seq_cst);
        choose_paths();
    }
    central_unlock(locked);
    return cache;
}

void cache_retire(struct heap_locked locked, struct cache *cache)
{
    cache_give_up_spans(locked, cache);
    put_unused(cache);
}

void cache_detach(void)
{
    struct cache *cache = thread_heap.cache;
    thread_heap = (struct thread_heap){.cache = &no_cache};
    struct heap_locked locked = central_lock();
    cache_retire(locked, cache);
    central_unlock(locked);
}

void cache_table_forget_other_threads(struct heap_locked locked)
{
    struct cache *own = thread_heap.cache;
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache)) {
        if (cache == own || cache == shared_cache) continue;
        cache_change_token(locked, cache);
        put_unused(cache);
    }
    is_in_disorder = true;
}

void cache_table_put_in_order(struct heap_locked locked)
{
    if (!is_in_disorder) return;
    is_in_disorder = false;
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        cache_give_up_spans(locked, cache);
    for (unsigned i = 0; i < SIZE_CLASSES; i++) central.pool[i] = 0;

    size_t allocated = 0;
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        span_merge_remote(span);
        unsigned free_slots = span_count_free(span);
        allocated += (span->slot_count - free_slots) * span->slot_size;
        central_give_span(locked, span, free_slots);
    }
    atomic_store(&central.net_allocated, (int64_t)(allocated + central.reclaimed_bytes));
}
