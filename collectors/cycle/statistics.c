#include "collectors/cycle/statistics.h"

#include "collectors/heap/stalls.h"
#include "collectors/heap/sweep.h"
#include "stackscan/linux/system.h"

struct statistics statistics;

void statistics_start(void)
{
    static struct timeline_entry timeline[TIMELINE_CAPACITY];
    statistics = (struct statistics){.stood_down = statistics.stood_down, .timeline = timeline};
    stalls.longest = stalls.total = 0;
    statistics.started_at = system_now();
    statistics.reclaimed_by_parent = central.reclaimed_bytes;
}

static bool belongs_in_timeline(uint64_t number)
{
    return (number - 1) % (UINT64_C(1) << statistics.timeline_halvings) == 0;
}

static void add_to_timeline(struct timeline_entry entry)
{
    if (!belongs_in_timeline(entry.number)) return;
    if (statistics.timeline_length == TIMELINE_CAPACITY) {
        statistics.timeline_length /= 2;
        statistics.timeline_halvings++;
        for (size_t i = 0; i < statistics.timeline_length; i++)
            statistics.timeline[i] = statistics.timeline[2 * i];
    }
    statistics.timeline[statistics.timeline_length++] = entry;
}

void statistics_record(const struct cycle *cycle)
{
    statistics.total_stop += cycle->total_pause;
    if (cycle->longest_pause > statistics.longest_stop)
        statistics.longest_stop = cycle->longest_pause;
    if (cycle->obstacle) statistics.skipped[cycle->obstacle]++;
    if (!cycle->has_condemned) return;
    if (cycle->kind == CYCLE_CONCURRENT) statistics.tracker = cycle->tracker;
    statistics.by_kind[cycle->kind]++;
    statistics.parallel_markings += cycle->was_parallel;
    statistics.collections++;
    statistics.selective_sweeps += cycle->was_selective;
    statistics.marked_bytes += cycle->marker->marked_bytes;
    add_to_timeline((struct timeline_entry){
        statistics.collections, system_now() - statistics.started_at, cycle->longest_pause,
        cycle->allocated_bytes, cycle->marker->marked_bytes});
}

uint64_t statistics_longest_pause(void)
{
    uint64_t stall = stalls.longest;
    return stall > statistics.longest_stop ? stall : statistics.longest_stop;
}

/* The stops of a cycle under way are not in the statistics yet, but may be part of a stall. */
uint64_t statistics_total_pause(void)
{
    uint64_t total = statistics.total_stop + stalls.total, longest = statistics_longest_pause();
    return total > longest ? total : longest;
}

uint64_t statistics_skipped(void)
{
    uint64_t count = 0;
    for (int obstacle = 0; obstacle < OBSTACLE_COUNT; obstacle++)
        count += statistics.skipped[obstacle];
    return count;
}

uint64_t statistics_reclaimed_bytes(void)
{
    sweep_finish();
    return central.reclaimed_bytes - statistics.reclaimed_by_parent;
}
