/* Generations by page marking. A block that has survived keeps its mark, and is old. A minor
 * collection traces only from the roots and from old blocks on pages written since the last one;
 * a major collection clears the marks and traces everything. */
#include "collectors/cycle/collector.h"
#include "collectors/table.h"

enum { MOST_MINORS = 32, LEAST_PROMOTED = 1 << 20 };

static struct {
    bool exist;
    size_t bytes, untouched_bytes;
    size_t promoted_bytes, bytes_after_major; /* both less what is untouched */
    unsigned minors;
} ages;

/* Old blocks die too, and only a major collection finds them. */
static bool is_minor_enough(const struct cycle *cycle)
{
    return ages.exist && cycle->tracker->is_trusted() && !cycle->must_be_full &&
           ages.minors < MOST_MINORS && ages.promoted_bytes < cycle->room_bytes / 2 &&
           ages.promoted_bytes < ages.bytes_after_major / 2 + LEAST_PROMOTED;
}

static bool mark_young(struct cycle *cycle)
{
    cycle->kind = CYCLE_MINOR;
    if (!cycle_mark_from_written(cycle) || !cycle->tracker->is_trusted()) return false;
    ages.bytes += cycle->marker->marked_bytes;
    ages.untouched_bytes += cycle->marker->untouched_bytes;
    ages.promoted_bytes += cycle->marker->marked_bytes - cycle->marker->untouched_bytes;
    ages.minors++;
    return true;
}

static bool mark_everything(struct cycle *cycle)
{
    cycle->kind = ages.exist && !cycle->tracker->is_trusted() ? CYCLE_FALLEN_BACK : CYCLE_STOPPED;
    cycle_disarm_tracker(cycle);
    if (!cycle_mark(cycle)) return false;
    ages.bytes = cycle->marker->marked_bytes;
    ages.untouched_bytes = cycle->marker->untouched_bytes;
    ages.bytes_after_major = ages.bytes - ages.untouched_bytes;
    ages.promoted_bytes = ages.minors = 0;
    if (!(ages.exist = cycle_arm_tracker(cycle))) cycle->kind = CYCLE_FALLEN_BACK;
    return true;
}

static bool collect(struct cycle *cycle)
{
    if (!cycle_stop(cycle)) return true;
    if ((is_minor_enough(cycle) && mark_young(cycle)) ||
        (!cycle->obstacle && mark_everything(cycle))) {
        if (ages.exist)
            tracker_take_from_spans(cycle->tracker, &(uint32_t){1}, UINT32_MAX, false, true, NULL,
                                    NULL);
        cycle_begin_sweep(cycle, ages.exist ? MARKS_ARE_AGES : MARKS_ARE_LIVE);
        cycle->live_bytes = ages.bytes;
        cycle->untouched_bytes = ages.untouched_bytes;
        cycle->has_nursery = ages.exist;
    }
    cycle_resume(cycle);
    return true;
}

static void forget(bool is_forked_child)
{
    (void)is_forked_child;
    ages.exist = false;
}

const struct collector generational_collector = {"generational", DRIVEN_AT_ONCE, &uffd_tracker,
                                                 .step = collect, .forget = forget};
