#include "collectors/heap/seizure.h"

#include "collectors/heap/cache_table.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/threads.h"

#include <linux/futex.h>
#include <linux/membarrier.h>
#include <string.h>

enum { SPANS_WORTH_A_FENCE = 32 };

static _Atomic enum { FENCE_UNTRIED, FENCE_WANTED, FENCE_READY, FENCE_REFUSED } fence_state;

bool seizure_prepare(void)
{
    if (fence_state != FENCE_WANTED || system_has_programs_filter()) return false;
    long error = system_call(SYS_membarrier, MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED);
    fence_state = error ? FENCE_REFUSED : FENCE_READY;
    return !error;
}

static bool fence_all_threads(void)
{
    return !system_call(SYS_membarrier, MEMBARRIER_CMD_PRIVATE_EXPEDITED);
}

/* Its thread may have ended without a word, and its storage have gone. So the kernel does the
 * reading: this call moves no waiter, and succeeds only if the word is zero. */
static bool is_owner_outside(const struct cache *cache)
{
    _Static_assert(offsetof(struct critical, is_inside) == 0, "the word that is read");
    static uint32_t elsewhere;
    return !system_call(SYS_futex, cache->critical, FUTEX_CMP_REQUEUE_PRIVATE, 0, 0, &elsewhere, 0);
}

static void close_slow_paths(struct cache *cache)
{
    cache->is_seized = true;
    cache_set_fast_token(cache, 0);
}

static void let_go(struct cache *cache)
{
    cache_set_fast_token(cache, cache->frees_plainly ? cache->token : 0);
    cache->is_seized = false;
}

static void set_cursors(struct cache *cache, void (*set)(struct cursor *cursor))
{
    for (unsigned i = 0; i < SIZE_CLASSES; i++)
        if (cache->cursors[i].span) set(&cache->cursors[i]);
}

static void reopen(struct cursor *cursor)
{
    __atomic_store_n(&cursor->free, &slot_word(slot_containing(cursor->base))->free,
                     __ATOMIC_RELAXED);
}

static void take_spans(struct heap_locked locked, struct cache *cache)
{
    memset(cache->shared_blocks, 0, sizeof cache->shared_blocks);
    cache_give_up_spans(locked, cache);
}

static void close_cursors_of_absent(void)
{
    bool is_fenced = fence_all_threads();
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache)) {
        if (!cache->is_seized) continue;
        if (is_fenced && is_owner_outside(cache)) {
            set_cursors(cache, cursor_close);
            shelving_hide(cache, true);
        } else {
            let_go(cache);
        }
    }
}

static void take_spans_of_absent(struct heap_locked locked)
{
    bool is_fenced = fence_all_threads();
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache)) {
        if (!cache->is_seized) continue;
        if (is_fenced && is_owner_outside(cache)) {
            take_spans(locked, cache);
        } else {
            set_cursors(cache, reopen);
            shelving_hide(cache, false);
        }
        let_go(cache);
    }
}

static bool is_anothers(const struct cache *cache)
{
    return cache != thread_heap.cache && cache != shared_cache;
}

void seizure_take_spans(struct heap_locked locked, bool (*is_wanted)(const struct cache *cache))
{
    size_t spans = 0;
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache)) {
        if (!cache->taken_spans || !is_wanted(cache)) continue;
        if (is_anothers(cache))
            spans += cache->taken_spans;
        else
            take_spans(locked, cache);
    }
    if (spans < SPANS_WORTH_A_FENCE || threads_share_storage || system_has_programs_filter())
        return;
    if (fence_state == FENCE_UNTRIED) fence_state = FENCE_WANTED;
    if (fence_state != FENCE_READY) return;

    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        if (cache->taken_spans && is_anothers(cache) && is_wanted(cache)) close_slow_paths(cache);
    close_cursors_of_absent();
    take_spans_of_absent(locked);
}
