#include "collectors/heap/upkeep.h"

#include "collectors/heap/cache_table.h"
#include "collectors/heap/large.h"
#include "collectors/heap/page_trim.h"
#include "collectors/heap/seizure.h"
#include "collectors/heap/space.h"
#include "collectors/heap/stalls.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/zeroing.h"
#include "stackscan/linux/system.h"

#include <time.h>

#define SHORTEST_STEP (MILLISECOND / 2)
#define LONGEST_STEP (50 * MILLISECOND)
#define LIGHT_TRAFFIC MILLISECOND /* between calls */

enum {
    SHARE_OF_TIME = 16,
    BYTES_LOOKED_OVER_IN_A_NANOSECOND = 4, /* so a larger heap has its rounds further apart */
    TURNOVER_BETWEEN_LOOKS = 4 << 20,
};

static _Atomic uint64_t next_step_at;
static uint64_t last_step_at, round_began_at, round_length, round_lateness;
static uint32_t next_unit; /* of the round under way, or 0 */

/* A few nanoseconds, since it reads neither the kernel nor the processor's counter. */
static uint64_t roughly_now(void)
{
    struct timespec now = {0};
    clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

static uint64_t calls_of(const struct cache *cache)
{
    return atomic_load_explicit(&cache->calls, memory_order_relaxed);
}

/* If no thread has looked at the clock for a whole second, all have had next to no traffic since.
 */
static bool has_light_traffic(const struct cache *cache)
{
    if (round_lateness > SECOND) return true;
    return calls_of(cache) - cache->calls_at_round < round_length / LIGHT_TRAFFIC;
}

static void begin_round(struct heap_locked locked, uint64_t now)
{
    round_length = now - round_began_at;
    round_began_at = now;
    seizure_take_spans(locked, has_light_traffic);
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        cache->calls_at_round = calls_of(cache);
    units_discard_idle();
    large_begin_round(locked);
    zeroing_renew_allowances();
    next_unit = 1;
}

/* The lock is dropped in between, so that other threads wait for no more than one piece. */
static bool do_a_piece(void)
{
    struct heap_locked locked = central_lock();
    if (next_unit && !sweep_some(locked, CHUNK_UNITS))
        page_trim_some(locked, &next_unit, TRIM_IF_RESTING);
    bool has_more = next_unit;
    central_unlock(locked);
    return has_more;
}

/* Returns when the next is due. */
static uint64_t take_step(uint64_t now, uint64_t due)
{
    uint64_t length = (now - last_step_at) / SHARE_OF_TIME;
    if (!next_unit) {
        struct heap_locked locked = central_lock();
        round_lateness = now - due;
        begin_round(locked, now);
        central_unlock(locked);
        seizure_prepare();
        length = 0;
    }
    length = length < SHORTEST_STEP ? SHORTEST_STEP : length < LONGEST_STEP ? length : LONGEST_STEP;
    last_step_at = now;
    for (uint64_t deadline = system_now() + length; do_a_piece();)
        if (system_now() > deadline) return now + SHARE_OF_TIME * SHORTEST_STEP;
    return now + SECOND + heap_extent() / BYTES_LOOKED_OVER_IN_A_NANOSECOND;
}

/* Whoever moves the time on takes the step. Should that thread be lost in a fork, the time comes
 * round again. */
void upkeep_look_at_clock(void)
{
    if (system_is_confined) return;
    uint64_t now = roughly_now(), due = atomic_load_explicit(&next_step_at, memory_order_relaxed);
    if (likely(now < due) || !atomic_compare_exchange_strong(&next_step_at, &due, now + SECOND))
        return;
    if (!due) round_began_at = now;
    if (!due || system_has_programs_filter()) return;
    struct stall stall = stall_begin();
    next_step_at = take_step(now, due);
    stall_end(stall);
}

static bool has_long_done_nothing(const struct cache *cache)
{
    return cache->idle_looks > cache->idle_looks_forgiven;
}

/* A thread that comes back was only waiting its turn, and may wait longer the next time. */
static void look_at(struct cache *cache)
{
    enum { MOST_FORGIVEN = 64 };
    if (calls_of(cache) == cache->calls_at_look && cache != thread_heap.cache) {
        cache->idle_looks++;
        return;
    }
    if (has_long_done_nothing(cache) && cache->idle_looks_forgiven < MOST_FORGIVEN)
        cache->idle_looks_forgiven = 4 * cache->idle_looks_forgiven + 4;
    cache->idle_looks = 0;
    cache->calls_at_look = calls_of(cache);
}

void upkeep_note_turnover(size_t bytes)
{
    static _Atomic size_t turnover;
    size_t before = atomic_fetch_add_explicit(&turnover, bytes, memory_order_relaxed);
    if (before % TURNOVER_BETWEEN_LOOKS + bytes < TURNOVER_BETWEEN_LOOKS) return;
    struct heap_locked locked = central_lock();
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache))
        if (cache != shared_cache) look_at(cache);
    seizure_take_spans(locked, has_long_done_nothing);
    cache_read_inbox_locked(locked, shared_cache);
    central_unlock(locked);
    seizure_prepare();
}

static bool is_any(const struct cache *cache)
{
    (void)cache;
    return true;
}

static size_t gather_and_trim_units(size_t keep)
{
    critical_enter();
    struct heap_locked locked = central_lock();
    size_t before = units_used_bytes() + units_dirty_bytes();
    seizure_take_spans(locked, is_any);
    units_trim(keep);
    size_t after = units_used_bytes() + units_dirty_bytes();
    central_unlock(locked);
    critical_leave();
    return before - after;
}

size_t upkeep_trim(size_t keep)
{
    sweep_finish();
    size_t bytes = gather_and_trim_units(keep);
    if (seizure_prepare()) bytes += gather_and_trim_units(keep);
    for (uint32_t unit = keep != SIZE_MAX; unit;) {
        critical_enter();
        struct heap_locked locked = central_lock();
        bytes += page_trim_some(locked, &unit, TRIM_AT_ONCE);
        central_unlock(locked);
        critical_leave();
    }
    return bytes;
}
