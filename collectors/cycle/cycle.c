#include "collectors/cycle/cycle.h"

#include "collectors/dirty/dispatch.h"
#include "collectors/dirty/traps.h"
#include "collectors/heap/cache_table.h"
#include "collectors/heap/stalls.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/verify.h"
#include "collectors/keep/table.h"
#include "collectors/mark/parallel.h"
#include "collectors/mark/written.h"
#include "stackscan/linux/invariant.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots/kernel_roots.h"

/* A selective sweep is chosen when at most this share of the allocated bytes is live. */
enum { SELECTIVE_SHARE = 8 };

bool cycle_ignores_requests;
static const struct tracker *_Atomic armed;

static void end_pause(struct cycle *cycle)
{
    uint64_t pause = system_now() - cycle->stopped_at;
    cycle->total_pause += pause;
    stalls.stopped += pause;
    if (pause > cycle->longest_pause) cycle->longest_pause = pause;
}

/* A thread that first allocates after its destructors have run never returns its cache. One that
 * got its cache in a child of vfork has recorded the wrong id, so its own variable has the last
 * word. */
static void retire_caches_of_ended_threads(const struct cycle *cycle)
{
    ptrdiff_t offset = (char *)&thread_heap - (char *)machine_thread_pointer();
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache)) {
        bool is_alive = cache == shared_cache || threads_find(cache->thread_id);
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

static enum obstacle stop_world(struct cycle *cycle)
{
    cycle->stopped_at = system_now();
    enum obstacle obstacle = world_stop(&cycle->world);
    if (obstacle) end_pause(cycle);
    return obstacle;
}

bool cycle_stop_for_snapshot(struct cycle *cycle)
{
    if ((cycle->obstacle = stop_world(cycle))) return false;
    INVARIANT(!lock_is_held(&central.lock) || threads_share_storage);
    cycle->thread_count = cycle->world.thread_count;
    return true;
}

static void put_table_in_order(struct cycle *cycle)
{
    cycle->unmarked_kept_bytes = keep_unmarked_bytes();
    dispatch_wipe_spent_frames();
    cache_table_put_in_order(cycle->locked);
    retire_caches_of_ended_threads(cycle);
    cache_table_merge_remote_frees(cycle->locked);
    if (verify_heap) verify_heap(cycle->locked);
}

void cycle_put_table_in_order(struct cycle *cycle)
{
    sweep_finish();
    put_table_in_order(cycle);
}

bool cycle_stop(struct cycle *cycle)
{
    sweep_finish();
    if (!cycle_stop_for_snapshot(cycle)) return false;
    put_table_in_order(cycle);
    return true;
}

void cycle_resume_after_snapshot(struct cycle *cycle)
{
    world_resume(&cycle->world);
    end_pause(cycle);
}

void cycle_resume(struct cycle *cycle)
{
    if (verify_heap && sweep_has_passed(UINT32_MAX)) verify_heap(cycle->locked);
    cycle_resume_after_snapshot(cycle);
}

/* The kernel would fail a request that it carries out later, on finding the buffer protected. */
static bool try_arming(struct cycle *cycle, const struct tracker *tracker)
{
    if (!tracker || (tracker->involves_threads && kernel_roots_requests()) ||
        !tracker->arm(&cycle->world))
        return false;
    armed = cycle->tracker = tracker;
    return true;
}

/* The tracker relies on the heap's addresses staying mapped, and so does a marker beside it. */
bool cycle_arm_tracker(struct cycle *cycle)
{
    bool is_armed = try_arming(cycle, cycle->tracker) || try_arming(cycle, cycle->spare_tracker);
    units_hold_extent(is_armed);
    return is_armed;
}

void cycle_disarm_tracker(struct cycle *cycle)
{
    if (!armed) return;
    armed->disarm(&cycle->world);
    armed = NULL;
    units_hold_extent(false);
}

void cycle_stop_to_disarm(struct cycle *cycle)
{
    if (!armed) return;
    /* A tracker that has given up no longer inspects system calls, but its SIGSYS handler stays
     * until the stop. An exec in that gap would lose the program's "ignore SIGSYS", so in that case
     * it goes on inspecting. */
    if (!traps_hide_ignoring()) armed->give_up();
    if (!armed->involves_threads) {
        cycle_disarm_tracker(cycle);
    } else if (!stop_world(cycle)) {
        cycle_disarm_tracker(cycle);
        world_resume(&cycle->world);
        end_pause(cycle);
    } else {
        armed->give_up();
    }
}

const struct tracker *cycle_armed_tracker(void)
{
    return armed;
}

void cycle_after_fork_in_child(void)
{
    armed = NULL;
    units_hold_extent(false);
}

/* Roots are read in order, which is several times as fast as following pointers. */
size_t cycle_marking_work(const struct cycle *cycle)
{
    enum { ROOT_SPEED = 8 };
    size_t marked = cycle->marker->marked_bytes, untouched = cycle->marker->untouched_bytes;
    return (marked > untouched ? marked - untouched : 0) + cycle->root_bytes / ROOT_SPEED;
}

static bool has_given_up(const struct cycle *cycle)
{
    struct marker *marker = cycle->marker;
    marker->has_given_up |= marker->most_bytes && cycle_marking_work(cycle) > marker->most_bytes;
    return marker->has_given_up;
}

static void queue_root(const struct root *root, void *context)
{
    struct cycle *cycle = context;
    cycle->root_bytes += (root->end - root->start) * sizeof *root->start;
    if (has_given_up(cycle)) return;
    marker_scan_root(cycle->marker, root);
    keep_queue_from_root(cycle->marker, root);
}

enum obstacle cycle_scan_roots(struct memory_view *view, struct cycle *cycle)
{
    cycle->root_bytes = 0;
    keep_queue_roots(&(struct root_scan){
        .marker = cycle->marker,
        .view = view,
        .is_heap_protected = armed && armed->involves_threads,
        .visit = queue_root,
        .context = cycle,
    });
    enum obstacle obstacle = roots_visit(&cycle->world, &view->pages, queue_root, cycle);
    if (obstacle || !cycle_ignores_requests) return obstacle ? obstacle : kernel_roots_requests();
    kernel_roots_visit_rings(queue_root, cycle);
    return OBSTACLE_NONE;
}

static void drain_telling_progress(struct cycle *cycle)
{
    enum { BYTES_BETWEEN_NEWS = 1 << 20 };
    while (!marker_work(cycle->marker, BYTES_BETWEEN_NEWS)) {
        *cycle->progress = cycle->marker->marked_bytes;
        snapshot_end_if_orphaned();
    }
}

static enum obstacle drain_once(struct cycle *cycle)
{
    if (cycle->progress) drain_telling_progress(cycle);
    enum parallel_result result = parallel_drain(cycle->marker);
    cycle->was_parallel |= result == MARKED_IN_PARALLEL;
    return result == MARKING_FAULTED ? OBSTACLE_UNREADABLE_ROOT : OBSTACLE_NONE;
}

static enum obstacle drain(struct cycle *cycle)
{
    enum obstacle obstacle = drain_once(cycle);
    for (unsigned rounds = 0; !obstacle && keep_queue_more(cycle->marker, &rounds);)
        obstacle = drain_once(cycle);
    return obstacle;
}

static enum obstacle mark_everything(struct memory_view *view, void *argument)
{
    struct cycle *cycle = argument;
    cycle->marker->pages = &view->pages;
    enum obstacle obstacle = cycle_scan_roots(view, cycle);
    if (!obstacle && cycle->marker->most_bytes) {
        marker_work(cycle->marker, SIZE_MAX);
        if (has_given_up(cycle)) return OBSTACLE_NONE;
        cycle->marker->most_bytes = 0;
    }
    if (!obstacle) obstacle = drain(cycle);
    if (!obstacle && verify_marks) verify_marks(cycle->locked);
    return obstacle;
}

void cycle_begin_marking(struct cycle *cycle, enum marker_company company)
{
    /* Without a descriptor, which the program could close. */
    static struct pages by_residence = {PAGES_BY_RESIDENCE, -1, 0};
    sweep_start_marks_afresh(cycle->locked);
    marker_begin(cycle->marker, &by_residence);
    keep_begin_marking(cycle->marker, cycle->is_requested);
    cycle->marker->company = company;
}

static bool run_in_view(struct cycle *cycle, enum obstacle (*work)(struct memory_view *, void *))
{
    INVARIANT(cycle->world.thread_count);
    struct pages *pages = cycle->marker->pages;
    cycle->obstacle = marker_prepare(cycle->marker) ? memory_view_run(&cycle->world, work, cycle)
                                                    : OBSTACLE_NO_MEMORY;
    cycle->marker->pages = pages;
    return !cycle->obstacle;
}

bool cycle_mark(struct cycle *cycle)
{
    cycle_begin_marking(cycle, MARKER_ALONE);
    return run_in_view(cycle, mark_everything);
}

/* The limit is lifted once the roots have led to all they can, and before any keeper judges. */
bool cycle_try_plain_stop(struct cycle *cycle)
{
    if (!cycle->plain_stop_bytes) return false;
    cycle_begin_marking(cycle, MARKER_ALONE);
    cycle->marker->most_bytes = cycle->plain_stop_bytes;
    bool is_marked = run_in_view(cycle, mark_everything);
    if (is_marked && cycle->marker->has_given_up) {
        marker_begin(cycle->marker, NULL);
        return false;
    }
    if (is_marked) cycle_begin_sweep(cycle, MARKS_ARE_LIVE);
    cycle_resume(cycle);
    return true;
}

static void queue_marked(uintptr_t start, uintptr_t end, void *context)
{
    struct cycle *cycle = context;
    cycle->rescanned_bytes += marker_rescan(cycle->marker, start, end);
}

void cycle_queue_written(struct cycle *cycle, uint32_t units, bool watches)
{
    tracker_take_from_spans(cycle->tracker, &cycle->next_unit, units, false, watches, queue_marked,
                            cycle);
    written_forget();
}

static enum obstacle mark_from_written(struct memory_view *view, void *argument)
{
    struct cycle *cycle = argument;
    cycle->marker->pages = &view->pages;
    cycle->next_unit = 1;
    cycle_queue_written(cycle, UINT32_MAX, false);
    memory_view_scan_remapped_spans(view, cycle->marker);
    enum obstacle obstacle = cycle_scan_roots(view, cycle);
    /* If writes may be missing so are marks, and no finalizer may be judged by those. */
    return obstacle || !cycle->tracker->is_trusted() ? obstacle : drain(cycle);
}

bool cycle_mark_from_written(struct cycle *cycle)
{
    marker_begin(cycle->marker, NULL);
    keep_begin_marking(cycle->marker, cycle->is_requested);
    cycle->marker->expects_marked = true;
    return run_in_view(cycle, mark_from_written);
}

static enum obstacle queue_roots_and_remapped(struct memory_view *view, void *argument)
{
    struct cycle *cycle = argument;
    enum obstacle obstacle = cycle_scan_roots(view, cycle);
    memory_view_scan_remapped_spans(view, cycle->marker);
    return obstacle;
}

bool cycle_queue_roots(struct cycle *cycle)
{
    return run_in_view(cycle, queue_roots_and_remapped);
}

bool cycle_mark_until(struct cycle *cycle, uint64_t deadline)
{
    enum { BYTES_BETWEEN_LOOKS_AT_CLOCK = 128 << 10 };
    while (system_now() < deadline)
        if (marker_work(cycle->marker, BYTES_BETWEEN_LOOKS_AT_CLOCK)) return true;
    return false;
}

bool cycle_settle_garbage(struct cycle *cycle)
{
    if (cycle->is_requested) return true;
    enum keep_decision decision = keep_unmarked(&cycle->world, cycle->deadline ?: UINT64_MAX);
    if (decision == KEEP_FAULTED) cycle->obstacle = OBSTACLE_UNREADABLE_ROOT;
    return decision == KEEP_DECIDED;
}

/* A selective sweep needs to know exactly where the survivors are, and would pass over remapped
 * spans, which must be visited even if nothing in them has survived. */
void cycle_begin_sweep(struct cycle *cycle, enum mark_meaning meaning)
{
    if (meaning != MARKS_ARE_GARBAGE && !cycle_settle_garbage(cycle)) return;
    INVARIANT(cycle->world.thread_count && !cycle->obstacle && !cycle->has_condemned);
    INVARIANT(marker_is_idle(cycle->marker) && !cycle->marker->has_given_up &&
              (meaning == MARKS_ARE_GARBAGE || !cycle->marker->has_dropped));
    keep_before_sweep();
    heap.mark_meaning = meaning;
    if (cycle->on_garbage) cycle->on_garbage();
    sweep_begin(cycle->locked);
    cycle->has_condemned = true;
    cycle->allocated_bytes = sweep_allocated_bytes();
    cycle->live_bytes = cycle->marker->marked_bytes;
    cycle->untouched_bytes = cycle->marker->untouched_bytes;
    cycle->was_selective = meaning == MARKS_ARE_LIVE && cycle->kind != CYCLE_CONCURRENT &&
                           !heap.has_remapped_spans &&
                           cycle->live_bytes <= cycle->allocated_bytes / SELECTIVE_SHARE;
    if (cycle->was_selective) sweep_selectively(cycle->locked);
}
