#include "collectors/cycle/collection.h"

#include "collectors/cycle/pacing.h"
#include "collectors/cycle/statistics.h"
#include "collectors/dirty/traps.h"
#include "collectors/heap/heap.h"
#include "collectors/heap/stalls.h"
#include "collectors/heap/sweep.h"
#include "collectors/keep/table.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"

enum { SKIPS_BEFORE_DOUBT = 3 };

static struct collection_setup setup;
static atomic_bool is_collecting;
static struct marker marker = {.stack.limit = (size_t)64 << 30};
static _Atomic unsigned skips_in_a_row = SKIPS_BEFORE_DOUBT;

static atomic_bool has_borrower; /* a child that cannot collect has wanted to */

static _Atomic unsigned disablings;
static _Atomic int thread_starts; /* not among those, which a child inherits */

static struct cycle cycle;
static size_t last_work;  /* of marking, in the last collection */
static uint64_t own_stop; /* the longest in the last cycle beside the program */
static atomic_bool is_under_way;

enum { HELPER_ABSENT, HELPER_STARTING, HELPER_RUNNING, HELPER_REFUSED };
static _Atomic int helper;

void collection_start(struct collection_setup chosen)
{
    setup = chosen;
    setup.policy.starts_early = setup.collector->driver != DRIVEN_AT_ONCE;
    is_collecting = true;
    skips_in_a_row = 0;
    traps_end_tracking = collection_end_tracking;
    marker_prepare(&marker);
    trigger_start(setup.policy);
}

static void look_before_cycle(void *unused)
{
    (void)unused;
    if (is_collecting) setup.before_cycle();
}

static bool is_held_off(void)
{
    return disablings || thread_starts > 0;
}

/* Marking takes about a nanosecond a byte. One stop can be long by chance, hence the bound. */
static size_t bytes_for_plain_stop(void)
{
    enum { MOST_STRETCH = 4 };
    size_t bytes = setup.plain_stop_bytes;
    if (own_stop > bytes) bytes = own_stop / MOST_STRETCH < bytes ? own_stop : MOST_STRETCH * bytes;
    return last_work <= bytes ? bytes : 0;
}

static bool begin_cycle(void)
{
    if (is_held_off()) return false;
    look_before_cycle(NULL);
    if (!is_collecting) return false;
    cycle = (struct cycle){
        .marker = &marker,
        .tracker = setup.tracker,
        .spare_tracker = setup.spare_tracker,
        .plain_stop_bytes = bytes_for_plain_stop(),
        .on_garbage = setup.on_garbage,
    };
    marker.marked_bytes = 0;
    trigger_before_collection(&cycle);
    pacing_begin(&cycle);
    is_under_way = true;
    return true;
}

static void end_tracking(void *unused)
{
    (void)unused;
    struct cycle pause = {0};
    cycle_stop_to_disarm(&pause);
    statistics_record(&pause);
}

static void drop_state(void)
{
    end_tracking(NULL);
    if (setup.collector->forget) setup.collector->forget(false);
}

static void end_cycle(void)
{
    is_under_way = false;
    statistics_record(&cycle);
    if (cycle.has_condemned)
        trigger_after_collection(&cycle);
    else if (cycle.obstacle)
        trigger_after_skip();
    else
        trigger_attention = INT64_MIN; /* it was dropped, so it is still due */
    if (cycle.has_condemned) last_work = cycle_marking_work(&cycle);
    if (cycle.kind == CYCLE_CONCURRENT) own_stop = cycle.longest_pause;
    marker_end(&marker);
    if (cycle.has_condemned) skips_in_a_row = 0;
    if (!cycle.obstacle) return;
    skips_in_a_row++;
    drop_state();
}

void collection_interrupt(void)
{
    if (!is_collecting) return;
    if (is_under_way) end_cycle();
    drop_state();
}

void collection_stand_down(enum obstacle reason)
{
    if (statistics.stood_down) return;
    statistics.stood_down = reason;
    if (!is_collecting) return;
    collection_interrupt();
    message_print("%s; running without reclaiming", obstacle_explanation(reason));
    is_collecting = false;
    skips_in_a_row = SKIPS_BEFORE_DOUBT;
    trigger_stop();
}

/* Unlike the other reasons to stand down, this one ends with the last ring, poller or timer. */
static void wait_out(enum obstacle reason)
{
    static bool has_said;
    if (!has_said)
        message_print("%s; running without reclaiming while it does%s",
                      obstacle_explanation(reason),
                      obstacle_is_requests(reason) ? " (see HOUKI_IO_URING)" : "");
    has_said = true;
    statistics.waits_for = reason;
    skips_in_a_row = SKIPS_BEFORE_DOUBT;
}

static void complete_cycle(void)
{
    end_cycle();
    keep_after_cycle();
    if (cycle.has_condemned) statistics.waits_for = OBSTACLE_NONE;
    if (obstacle_is_passing(cycle.obstacle)) wait_out(cycle.obstacle);
    if (obstacle_is_lasting(cycle.obstacle)) collection_stand_down(cycle.obstacle);
}

static void take_step(void *unused)
{
    (void)unused;
    if (!is_under_way) return;
    if (setup.collector->step(&cycle))
        complete_cycle();
    else
        pacing_note_progress(&cycle);
}

void collection_finish(void)
{
    for (take_step(NULL); is_under_way; take_step(NULL))
        if (setup.collector->driver == DRIVEN_BY_CHILD) system_sleep(CYCLE_STEP_TIME);
}

/* Whoever waits for the world's lock is one of the program's threads, and goes first. */
static uint64_t help(void)
{
    if (!is_under_way) return HELPER_UNTIL_WOKEN;
    return world_is_awaited() || !world_enter(take_step, NULL) ? 100 * MICROSECOND : 0;
}

static struct helper_thread helper_thread = {.step = help};

/* Allocation takes over the cycle under way. The thread that is starting one may be this one, in a
 * signal handler. */
void collection_dismiss_helper(bool is_for_good)
{
    enum { MOST_NAPS = 1000 };
    int after = is_for_good ? HELPER_REFUSED : HELPER_ABSENT;
    if (!setup.collector || setup.collector->driver != DRIVEN_BY_HELPER) return;
    for (int naps = 0; naps < MOST_NAPS && !system_is_confined && !world_is_borrowed(); naps++) {
        int state = HELPER_ABSENT;
        if (atomic_compare_exchange_strong(&helper, &state, after)) return;
        if (state == HELPER_RUNNING && helper_thread_dismiss(&helper_thread) != HELPER_UNCHANGED)
            helper = after;
        if (state != HELPER_STARTING) return;
        system_sleep(MILLISECOND);
    }
}

/* No cycle may start meanwhile: glibc writes to the heap while this thread cannot take a fault.
 * Where no thread can be started, allocation does the work. */
static bool is_helper_settled(void)
{
    if (setup.collector->driver != DRIVEN_BY_HELPER) return true;
    if (helper == HELPER_ABSENT && (!world_enter(look_before_cycle, NULL) || !is_collecting))
        return false;
    if (atomic_compare_exchange_strong(&helper, &(int){HELPER_ABSENT}, HELPER_STARTING))
        helper = setup.start_thread(&helper_thread) ? HELPER_RUNNING : HELPER_REFUSED;
    return helper != HELPER_STARTING;
}

/* Another thread may have collected while this one waited its turn. */
static void start_cycle(void *deadline)
{
    if (is_under_way || *(int64_t *)deadline != trigger_deadline() || !begin_cycle()) return;
    if (helper != HELPER_RUNNING || cycle.plain_stop_bytes) take_step(NULL);
    if (helper == HELPER_RUNNING && is_under_way) helper_thread_wake(&helper_thread);
}

/* A few steps, or short waits, while the cycle is behind. */
static void keep_pace(size_t size)
{
    enum collector_driver driver = setup.collector->driver;
    bool must_step =
        helper != HELPER_RUNNING && (driver == DRIVEN_BY_CHILD || pacing_is_between_marking());
    pacing_postpone();
    if (!is_under_way)
        trigger_attention = INT64_MIN; /* it has just ended; the next look puts this right */
    if (!must_step && !pacing_is_behind()) return;

    struct stall stall = stall_begin();
    for (unsigned steps = pacing_steps(size);
         steps-- && is_under_way && world_enter(take_step, NULL);) {
        if (!pacing_is_behind()) break;
        if (driver == DRIVEN_BY_CHILD && is_under_way && pacing_awaits_child())
            system_sleep(CYCLE_STEP_TIME);
    }
    statistics.paced_time += stall_end(stall);
}

/* A review reads files and the clock, which a filter may forbid. */
static void review_trigger(void *size)
{
    if (system_has_programs_filter()) look_before_cycle(NULL);
    if (is_collecting && !is_under_way) trigger_review(*(size_t *)size);
}

static void enter_stalling(void (*work)(void *argument), void *argument)
{
    struct stall stall = stall_begin();
    world_enter(work, argument);
    stall_end(stall);
}

static void start_cycle_if_due(size_t size)
{
    if (trigger_wants_review()) enter_stalling(review_trigger, &size);
    int64_t deadline = trigger_deadline();
    if (!trigger_is_due()) return;
    if (!system_is_confined && world_is_borrowed())
        has_borrower = true;
    else if (is_helper_settled())
        enter_stalling(start_cycle, &deadline);
}

static bool is_beside_program(void)
{
    return is_under_way && setup.collector->driver != DRIVEN_AT_ONCE;
}

static void finish_cycle(void *unused)
{
    (void)unused;
    collection_finish();
}

void collection_attend(size_t size)
{
    if (is_beside_program())
        keep_pace(size);
    else if (!is_held_off())
        start_cycle_if_due(size);
    if (is_beside_program() && pacing_is_out_of_room(size)) enter_stalling(finish_cycle, NULL);
}

struct full_collection {
    bool is_requested, has_collected;
};

static void collect_everything(void *argument)
{
    struct full_collection *full = argument;
    if (is_held_off()) return;
    collection_interrupt();
    if (!begin_cycle()) return;
    cycle.is_requested = full->is_requested;
    bool is_one_full_step = setup.collector->driver == DRIVEN_AT_ONCE && !setup.collector->tracker;
    (is_one_full_step ? setup.collector : setup.full_collector)->step(&cycle);
    full->has_collected = cycle.has_condemned;
    complete_cycle();
}

static bool run(struct full_collection full)
{
    if (is_collecting) world_enter(collect_everything, &full);
    if (full.has_collected) sweep_finish();
    return full.has_collected;
}

bool collection_run(void)
{
    return run((struct full_collection){.is_requested = false});
}

bool collection_run_as_requested(void)
{
    return run((struct full_collection){.is_requested = true});
}

static void drop_cycle(void *unused)
{
    (void)unused;
    if (is_under_way) collection_interrupt();
}

void collection_disable(void)
{
    disablings++;
    world_enter(drop_cycle, NULL);
}

bool collection_enable(void)
{
    unsigned count = disablings;
    while (count && !atomic_compare_exchange_weak(&disablings, &count, count - 1)) continue;
    return count;
}

void collection_hold_off_for(void (*start_thread)(void))
{
    thread_starts++;
    world_enter(drop_cycle, NULL);
    collection_end_tracking();
    start_thread();
    thread_starts--;
}

bool collection_is_on(void)
{
    return is_collecting && !statistics.waits_for;
}

/* A child of vfork leaves its note in its parent's memory. */
bool collection_is_working(void)
{
    if (unlikely(has_borrower) && !system_is_confined) {
        if (world_is_borrowed()) return false;
        has_borrower = false;
    }
    return atomic_load_explicit(&skips_in_a_row, memory_order_relaxed) < SKIPS_BEFORE_DOUBT;
}

void collection_end_tracking(void)
{
    if (cycle_armed_tracker()) world_enter(end_tracking, NULL);
}

/* A second thread that finds the span flagged must not go ahead before the first is through. */
void collection_before_remapping(const void *start, size_t size)
{
    static _Atomic unsigned under_way;
    if (!heap_contains(start)) return;
    under_way++;
    if (heap_note_remapping(start, size) || under_way > 1) collection_end_tracking();
    under_way--;
}

/* glibc writes to the heap while it forks, and by then this thread cannot take a fault. */
void collection_before_fork(void)
{
    const struct tracker *armed = cycle_armed_tracker();
    if (armed && armed->involves_threads) armed->give_up();
}

void collection_after_fork_in_parent(void)
{
    if (traps_hide_ignoring()) collection_end_tracking();
}

void collection_after_fork_in_child(bool may_start_threads)
{
    thread_starts = 0;
    if (!is_collecting) return;
    if (setup.tracker) setup.tracker->after_fork_in_child();
    if (setup.spare_tracker) setup.spare_tracker->after_fork_in_child();
    cycle_after_fork_in_child();
    if (setup.collector->forget) setup.collector->forget(true);
    helper_thread_forget(&helper_thread);
    helper = may_start_threads ? HELPER_ABSENT : HELPER_REFUSED;
    if (atomic_exchange(&is_under_way, false)) trigger_attention = INT64_MIN;
}
