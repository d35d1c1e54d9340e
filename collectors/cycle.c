#include "collectors/cycle.h"

#include "collectors/heap/caches.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/verify.h"
#include "collectors/leaks/ledger.h"
#include "collectors/leaks/root_regions.h"
#include "collectors/leaks/tracking.h"
#include "collectors/pins.h"
#include "collectors/survey.h"
#include "stackscan/linux/system.h"

/* A selective sweep is chosen when at most this share of the allocated bytes is live. */
enum { SELECTIVE_SHARE = 8 };

static void end_pause(struct cycle *cycle)
{
    uint64_t pause = system_now() - cycle->stopped_at;
    cycle->total_pause += pause;
    if (pause > cycle->longest_pause) cycle->longest_pause = pause;
}

/* A thread that first allocates after its destructors have run never returns its cache. One that
 * got its cache in a child of vfork has recorded the wrong id, so its own variable has the last
 * word. */
static void retire_caches_of_ended_threads(const struct cycle *cycle)
{
    ptrdiff_t offset = (char *)&thread_heap - (char *)machine_thread_pointer();
    for (struct cache *cache = caches_next(NULL); cache; cache = caches_next(cache)) {
        bool is_alive = threads_find(cache->thread_id);
        for (size_t i = 0; !is_alive && i < cycle->world.thread_count; i++) {
            const struct thread *thread = world_thread(&cycle->world, i);
            const struct thread_heap *its =
                thread ? (void *)(thread->thread_pointer + offset) : NULL;
            is_alive = its && system_can_read(&its->cache) && its->cache == cache;
            if (is_alive) cache->thread_id = thread->id;
        }
        if (!is_alive) cache_retire(cycle->locked, cache);
    }
}

enum obstacle cycle_stop(struct cycle *cycle)
{
    sweep_finish();
    cycle->stopped_at = system_now();
    enum obstacle obstacle = world_stop(&cycle->world);
    if (obstacle) {
        end_pause(cycle);
        return obstacle;
    }
    cycle->thread_count = cycle->world.thread_count;
    caches_put_in_order(cycle->locked);
    retire_caches_of_ended_threads(cycle);
    caches_merge_remote_frees(cycle->locked);
    if (verify_heap) verify_heap(cycle->locked);
    return OBSTACLE_NONE;
}

void cycle_resume(struct cycle *cycle)
{
    if (verify_heap && sweep_has_passed(UINT32_MAX)) verify_heap(cycle->locked);
    world_resume(&cycle->world);
    end_pause(cycle);
}

static void mark_root(const struct root *root, void *context)
{
    struct cycle *cycle = context;
    cycle->root_bytes += (root->end - root->start) * sizeof *root->start;
    marker_scan(cycle->marker, root->start, root->end);
}

static enum obstacle mark_everything(struct survey *survey, void *argument)
{
    struct cycle *cycle = argument;
    marker_begin(cycle->marker, &survey->pages);
    survey_keep_unusual_blocks(survey, cycle->marker);
    pins_mark(cycle->marker);
    root_regions_visit(&survey->pages, mark_root, cycle);
    enum obstacle obstacle = roots_visit(&cycle->world, &survey->pages, mark_root, cycle);
    if (obstacle) return obstacle;
    marker_drain(cycle->marker);
    if (verify_marks) verify_marks(cycle->locked);
    return OBSTACLE_NONE;
}

enum obstacle cycle_mark(struct cycle *cycle)
{
    if (!marker_prepare(cycle->marker)) return OBSTACLE_NO_MEMORY;
    enum obstacle obstacle = survey_run(&cycle->world, mark_everything, cycle);
    marker_end(cycle->marker);
    if (obstacle) sweep_clear_marks(cycle->locked);
    return obstacle;
}

void cycle_begin_sweep(struct cycle *cycle)
{
    if (tracking_depth) ledger_note_garbage();
    sweep_begin(cycle->locked);
    cycle->allocated_bytes = sweep_allocated_bytes();
    /* Remapped spans must be visited even if nothing in them has survived. */
    cycle->was_selective =
        cycle->marker->marked_bytes <= cycle->allocated_bytes / SELECTIVE_SHARE &&
        !central.has_remapped_spans;
    if (cycle->was_selective) sweep_selectively(cycle->locked);
}
