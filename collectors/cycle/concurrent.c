/* The invariant: a pointer that the marker has missed is in a root, or in a marked block on a page
 * that counts as written. New blocks are unmarked, so garbage made during the cycle goes with it.
 * A stop that finds no more work to do after rescanning both has marked all that is reachable. */
#include "collectors/cycle/concurrent.h"

#include "collectors/heap/sweep.h"
#include "collectors/keep/table.h"
#include "stackscan/linux/system.h"

enum phase { STARTING, WATCHING, MARKING, CLEANING, FINISHING, UNWATCHING, DISARMING };

enum {
    UNITS_AT_ONCE = 512,
    LITTLE_TO_RESCAN = 512 << 10,
    MOST_CLEANINGS = 4, /* between attempts to finish */
};

#define FIRST_PAUSE_BUDGET (1500 * MICROSECOND)

static void enter(struct cycle *cycle, enum phase phase)
{
    cycle->phase = phase;
    cycle->next_unit = 1;
    cycle->rescanned_bytes = 0;
    cycle->is_marking = phase == MARKING;
    cycle->marker->expects_marked = phase > MARKING;
}

static bool has_units_left(const struct cycle *cycle)
{
    return cycle->next_unit < heap_unit_count();
}

/* In a stop that has begun already. */
static bool finish_with_world_stopped(struct cycle *cycle)
{
    cycle->kind = CYCLE_FALLEN_BACK;
    cycle->deadline = 0;
    cycle_disarm_tracker(cycle);
    if (cycle_mark(cycle)) cycle_begin_sweep(cycle, MARKS_ARE_LIVE);
    cycle_resume(cycle);
    return true;
}

static bool start(struct cycle *cycle, uint64_t deadline)
{
    if (!sweep_finish_before(deadline)) return false;
    if (!cycle_stop(cycle)) return true;
    cycle_disarm_tracker(cycle);
    if (cycle_try_plain_stop(cycle)) return true;
    cycle_begin_marking(cycle, MARKER_WITH_THE_PROGRAM);
    if (cycle_queue_roots(cycle) && !cycle_arm_tracker(cycle))
        return finish_with_world_stopped(cycle);
    cycle->kind = CYCLE_CONCURRENT;
    cycle_resume(cycle);
    enter(cycle, WATCHING);
    return cycle->obstacle;
}

static void watch(struct cycle *cycle, uint64_t deadline)
{
    while (has_units_left(cycle) && system_now() < deadline)
        tracker_take_from_spans(cycle->tracker, &cycle->next_unit, UNITS_AT_ONCE, true, true, NULL,
                                NULL);
    if (!has_units_left(cycle)) enter(cycle, MARKING);
}

/* Each round leaves only what was written during the round before. */
static void clean(struct cycle *cycle, uint64_t deadline)
{
    while (cycle_mark_until(cycle, deadline) && has_units_left(cycle))
        cycle_queue_written(cycle, UNITS_AT_ONCE, true);
    if (has_units_left(cycle) || !marker_is_idle(cycle->marker)) return;
    bool is_enough =
        cycle->rescanned_bytes < LITTLE_TO_RESCAN || ++cycle->rounds % MOST_CLEANINGS == 0;
    enter(cycle, is_enough ? FINISHING : CLEANING);
}

static bool is_reliable(const struct cycle *cycle)
{
    return cycle->tracker->is_trusted() && !cycle->marker->has_dropped;
}

/* If there turns out to be much left, the program goes on and so does the marking. The budget grows
 * with each attempt, so that the cycle ends even if the program always keeps ahead. */
static bool finish(struct cycle *cycle)
{
    if (!cycle_stop(cycle)) return true;
    bool is_complete = false;
    if (is_reliable(cycle) && cycle_queue_roots(cycle)) {
        cycle->next_unit = 1;
        cycle_queue_written(cycle, UINT32_MAX, false);
        cycle->deadline = system_now() + (FIRST_PAUSE_BUDGET << cycle->attempts++ / 3);
        is_complete = cycle_mark_until(cycle, cycle->deadline);
        for (unsigned rounds = 0;
             is_complete && is_reliable(cycle) && keep_queue_more(cycle->marker, &rounds);)
            is_complete = cycle_mark_until(cycle, cycle->deadline);
    }
    if (!is_reliable(cycle)) return finish_with_world_stopped(cycle);
    if (is_complete) cycle_begin_sweep(cycle, MARKS_ARE_LIVE);
    cycle_resume(cycle);
    enter(cycle, cycle->has_condemned ? UNWATCHING : CLEANING);
    return cycle->obstacle;
}

static void unwatch(struct cycle *cycle, uint64_t deadline)
{
    for (; has_units_left(cycle) && system_now() < deadline; cycle->next_unit += UNITS_AT_ONCE)
        cycle->tracker->unwatch((struct unit_run){cycle->next_unit, UNITS_AT_ONCE});
    if (!has_units_left(cycle)) enter(cycle, DISARMING);
}

bool concurrent_step(struct cycle *cycle)
{
    uint64_t deadline = system_now() + CYCLE_STEP_TIME;
    if (cycle->phase > STARTING && cycle->phase < FINISHING && !is_reliable(cycle))
        enter(cycle, FINISHING);
    switch ((enum phase)cycle->phase) {
    case STARTING: return start(cycle, deadline);
    case WATCHING: watch(cycle, deadline); return false;
    case MARKING:
        if (cycle_mark_until(cycle, deadline)) enter(cycle, CLEANING);
        return false;
    case CLEANING: clean(cycle, deadline); return false;
    case FINISHING: return finish(cycle);
    case UNWATCHING: unwatch(cycle, deadline); return false;
    default: cycle_stop_to_disarm(cycle); return true;
    }
}
