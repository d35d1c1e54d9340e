#include "collectors/heap/heap.h"

#include "collectors/heap/cache_table.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/watcher.h"
#include "stackscan/linux/system.h"

#include <pthread.h>

static pthread_key_t farewell;
static bool has_farewell;
static __thread bool is_ending;

static void on_thread_end(void *unused)
{
    (void)unused;
    is_ending = true;
    heap_thread_done();
}

void heap_start(void)
{
    size_classes_start();
    has_farewell = !pthread_key_create(&farewell, on_thread_end);
}

bool heap_thread_ready(void)
{
    if (thread_heap.cache != &no_cache) return true;
    critical_enter();
    bool is_attached = cache_attach();
    critical_leave();
    /* This may allocate, so the cache comes first. */
    if (is_attached && has_farewell && !is_ending) pthread_setspecific(farewell, &farewell);
    return is_attached;
}

void heap_thread_done(void)
{
    if (!is_ending || thread_heap.cache == &no_cache) return;
    critical_enter();
    cache_detach();
    critical_leave();
}

/* glibc frees a few blocks for a thread after its destructors have run. */
void heap_thread_frees(void)
{
    enum { FREES_BY_AN_ENDING_THREAD = 64 };
    static __thread unsigned frees;
    if (thread_heap.cache == &no_cache && !is_ending && ++frees > FREES_BY_AN_ENDING_THREAD)
        heap_thread_ready();
}

static unsigned count_remote(const struct span *span)
{
    unsigned count = 0;
    for (unsigned word = 0; span_has_flag(span, SPAN_HAD_REMOTE) && word < span_word_count(span);
         word++)
        count += __builtin_popcountll(span_remote_bits(span)[word]);
    return count;
}

static void discount_shelves(struct heap_usage *usage, const struct cache *cache)
{
    for (unsigned i = 0; i < SHELF_CLASSES; i++) {
        size_t count = shelf_count(&cache->shelves[i]);
        size_t bytes = count * size_class_shape(i).slot_size;
        usage->free_slots += count;
        usage->allocated_bytes -= bytes < usage->allocated_bytes ? bytes : usage->allocated_bytes;
    }
}

struct heap_usage heap_usage(void)
{
    sweep_finish();
    critical_enter();
    struct heap_locked locked = central_lock();
    struct heap_usage usage = {.span_bytes = units_used_bytes(),
                               .dirty_bytes = units_dirty_bytes()};
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        /* The owner may be merging, so that a slot is seen in both sets of bits. */
        unsigned free_slots = span_count_free(span) + count_remote(span);
        if (free_slots > span->slot_count) free_slots = span->slot_count;
        usage.free_slots += free_slots;
        usage.allocated_bytes += (span->slot_count - free_slots) * span->slot_size;
    }
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        discount_shelves(&usage, cache);
    central_unlock(locked);
    critical_leave();
    return usage;
}

bool heap_note_remapping(const void *start, size_t size)
{
    bool is_news = false;
    for (const char *address = start;
         heap_contains(address) && (size_t)(address - (const char *)start) < size;) {
        struct span *span = span_containing(address);
        if (span->slot_count) {
            heap.has_remapped_spans = true;
            is_news |= !(atomic_fetch_or(&span->flags, SPAN_REMAPPED) & SPAN_REMAPPED);
        }
        const char *end = span->start + (size_t)span_unit_count(span) * UNIT;
        address = end > address ? end : address + UNIT;
    }
    return is_news;
}

void heap_note_harmful_advice(const void *start, size_t size)
{
    for (uintptr_t address = (uintptr_t)start;
         heap_contains((void *)address) && address - (uintptr_t)start < size;
         address = round_down(address, UNIT) + UNIT) {
        struct span *span = span_containing((void *)address);
        if (span->slot_count && span->reciprocal) atomic_fetch_or(&span->flags, SPAN_ADVISED);
    }
}

/* No stop can happen meanwhile, because the forking thread holds the world's lock. */
void heap_before_fork(void)
{
    central_lock();
}

void heap_after_fork(bool is_child)
{
    struct heap_locked locked = {0};
    if (is_child) cache_table_forget_other_threads(locked);
    central_unlock(locked);
}

void heap_adopt(void)
{
    if (thread_heap.cache != &no_cache) thread_heap.cache->thread_id = system_thread_id();
    footprint_reset_peak();
    watcher_after_fork_in_child();
}
