#include "collectors/cycle.h"

#include "collectors/heap/caches.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/verify.h"
#include "stackscan/faults.h"
#include "stackscan/linux/system.h"
#include "stackscan/roots.h"

#include <sys/mman.h>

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

static void keep_blocks_within(struct marker *marker, uintptr_t start, uintptr_t end)
{
    for (uintptr_t address = start; address < end && heap_contains((void *)address);) {
        struct slot slot = slot_containing((void *)address);
        marker_scan(marker, &address, &address + 1);
        address = slot_exists(slot) ? (uintptr_t)slot_start(slot) + slot.span->slot_size
                                    : round_down(address, UNIT) + UNIT;
    }
}

static bool is_plain(const struct mapping *mapping)
{
    return mapping->kind == MAPPING_ANONYMOUS && mapping->protection & PROT_WRITE;
}

/* Blocks whose pages the program has protected or mapped over can still hold pointers, so they are
 * made readable for now. They are never reclaimed, since their next user would fault. */
static bool open_unusual_blocks(struct marker *marker)
{
    uintptr_t base = (uintptr_t)heap.base, end = base + heap_extent();
    size_t first = mappings_search(base), last = first;
    for (; last < mappings_count() && mappings_at(last)->start < end; last++)
        if (!mapping_open(mappings_at(last))) return false;
    for (size_t i = first; i < last; i++)
        if (!is_plain(mappings_at(i)))
            keep_blocks_within(marker, mappings_at(i)->start, mappings_at(i)->end);
    return true;
}

static void mark_root(const struct root *root, void *context)
{
    struct cycle *cycle = context;
    cycle->root_bytes += (root->end - root->start) * sizeof *root->start;
    marker_scan(cycle->marker, root->start, root->end);
}

struct marking {
    struct cycle *cycle;
    struct pages pages;
    enum obstacle obstacle;
};

static void mark_everything(void *argument)
{
    struct marking *marking = argument;
    struct cycle *cycle = marking->cycle;
    if (!open_unusual_blocks(cycle->marker)) return;
    enum obstacle obstacle = roots_visit(&cycle->world, &marking->pages, mark_root, cycle);
    if (!obstacle) marker_drain(cycle->marker);
    if (!obstacle && verify_marks) verify_marks(cycle->locked);
    marking->obstacle = obstacle;
}

enum obstacle cycle_mark(struct cycle *cycle)
{
    if (!marker_prepare(cycle->marker)) return OBSTACLE_NO_MEMORY;
    enum obstacle obstacle = mappings_read();
    if (obstacle) return obstacle;

    struct marking marking = {cycle, pages_open(), OBSTACLE_UNREADABLE_ROOT};
    marker_begin(cycle->marker, &marking.pages);
    faults_catch(&cycle->world, mark_everything, &marking);
    marker_end(cycle->marker);
    pages_close(&marking.pages);
    mappings_close();
    if (marking.obstacle) sweep_clear_marks(cycle->locked);
    return marking.obstacle;
}

void cycle_begin_sweep(struct cycle *cycle)
{
    sweep_begin(cycle->locked);
    cycle->allocated_bytes = sweep_allocated_bytes();
    cycle->was_selective = cycle->marker->marked_bytes <= cycle->allocated_bytes / SELECTIVE_SHARE;
    if (cycle->was_selective) sweep_selectively(cycle->locked);
}
