#include "collectors/cycle/trigger.h"

#include "collectors/cycle/novelty.h"
#include "collectors/cycle/pressure.h"
#include "collectors/cycle/shrinking.h"
#include "collectors/cycle/valleys.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/sweep.h"
#include "stackscan/linux/system.h"

#include <sys/sysinfo.h>

enum {
    BYTES_PER_THREAD = 64 << 10, /* stopping a thread takes about as long as marking this much */
    LEAST_NEAR_LIMIT = 256 << 10,
    FRUITLESS_SHARE = 32, /* of the allowance: less garbage than this was not worth finding */
    VAIN_SHARE = 8,       /* the same for a probe, which is an extra */
    BACKING_OFF = 8,      /* times the last allowance */
    MOST_BACKING_OFF = 512 << 20, /* or, if that is less, */
    MEMORY_SHARE = 16,            /* this part of the machine's memory */
    PATIENCE = 1000,              /* times a collection's stops, for which backing off lasts */
    NEAR_SHARE = 3,           /* of the room: the last part, in which a good moment is looked for */
    NURSERY_SHARE = 4,        /* of the usual allowance, between minor collections */
    LONGEST_STRIDE = 8 << 20, /* of growth between reviews */
    SHORTEST_STRIDE = 1 << 20,
};

_Atomic int64_t trigger_attention = INT64_MAX;
static _Atomic int64_t near = INT64_MAX, deadline = INT64_MAX, next_review = INT64_MAX;
static _Atomic size_t runway = 1;
static struct trigger_policy policy;

/* What the last collection found, and what it allowed. */
static struct {
    int64_t net, deadline;
    size_t allowance;
    size_t touched, untouched; /* live bytes */
    size_t root_work;
    uint64_t patient_until; /* while the allowance is more than the usual one; or 0 */
    size_t resident;        /* the least since, if the allowance is one of resident memory; or 0 */
} plan;

/* Why the deadline was brought forward, if it was. */
static struct {
    size_t growth; /* since the last collection, or since the heap fell */
    bool is_probe;
} haste;

static int64_t net_at_start;         /* of the cycle */
static size_t head_start = SIZE_MAX; /* the growth during the last one */

static size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

static size_t excess(size_t bytes, size_t over)
{
    return bytes > over ? bytes - over : 0;
}

static void attend_by_next_event(void)
{
    int64_t review = next_review, look = near;
    trigger_attention = review < look ? review : look;
}

/* Another thread can get between a test and its store, which only puts a review off by a stride. */
static void note_shrinking(void)
{
    int64_t net = trigger_net_allocated();
    if (!shrinking_note(net)) return;
    int64_t review = net + (int64_t)smaller(policy.least_growth, LONGEST_STRIDE);
    if (review < next_review) next_review = review;
    if (review < trigger_attention) trigger_attention = review;
}

static void set_deadline(int64_t next, int64_t watched_bytes)
{
    deadline = next + (next == deadline);
    near = deadline - (policy.watches_stack ? watched_bytes : 0);
}

static void review_within(size_t bytes)
{
    size_t stride = smaller(larger(bytes, SHORTEST_STRIDE), pressure_stride(plan.touched));
    next_review = trigger_net_allocated() + (int64_t)smaller(stride, LONGEST_STRIDE);
    attend_by_next_event();
}

/* Near HOUKI_MAX_HEAP, use half of the room that is left each time. */
static size_t within_limit(size_t bytes, size_t live)
{
    size_t left = footprint_limit() > live ? footprint_limit() - live : 0;
    return smaller(smaller(bytes, INT64_MAX / 2), larger(left / 2, LEAST_NEAR_LIMIT));
}

static void allow(size_t bytes)
{
    int64_t room = (int64_t)(policy.starts_early ? bytes - smaller(bytes / 4, head_start) : bytes);
    plan.net = trigger_net_allocated();
    plan.deadline = plan.net + room + 1;
    haste.growth = haste.is_probe = 0;
    set_deadline(plan.deadline, room / NEAR_SHARE);
}

static size_t allowance_for(size_t live)
{
    return larger(policy.least_growth, (live + plan.root_work) / 100 * policy.growth_percent);
}

bool trigger_wants_review(void)
{
    return trigger_net_allocated() >= next_review;
}

bool trigger_is_due(void)
{
    static __thread struct valleys valleys;
    int64_t net = trigger_net_allocated();
    if (net >= deadline) return true;
    if (net >= near)
        return valleys_observe(&valleys, (uintptr_t)__builtin_frame_address(0), deadline - net);
    attend_by_next_event();
    return false;
}

int64_t trigger_deadline(void)
{
    return deadline;
}

size_t trigger_runway(void)
{
    return runway;
}

static bool is_ever_due(void)
{
    return policy.least_growth != SIZE_MAX;
}

void trigger_start(struct trigger_policy chosen)
{
    policy = chosen;
    allow(plan.allowance = within_limit(policy.least_growth, 0));
    if (!is_ever_due()) return;
    shrinking_measure(plan.net, 0, policy.least_growth);
    central.on_shrinking = note_shrinking;
    review_within(SIZE_MAX);
}

void trigger_stop(void)
{
    shrinking_measure(0, 0, SIZE_MAX);
    trigger_attention = near = deadline = next_review = INT64_MAX;
}

/* From the lowest point seen since the last collection, in the terms of its allowance. */
static size_t measure_growth(int64_t net, size_t coming)
{
    if (net < plan.net) plan.net = net;
    if (!plan.resident) {
        pressure_refresh();
        return net - plan.net + smaller(coming, INT64_MAX / 4);
    }
    pressure_read();
    plan.resident = smaller(plan.resident, larger(pressure_now().resident, 1));
    return larger(pressure_now().resident, 1) - plan.resident;
}

/* Backing off takes the growth for live. That ends once the unfamiliar part has used up the
 * allowance of the rest, or when another collection would take next to none of the time. */
static bool has_cause_to_doubt(size_t growth)
{
    size_t novel = smaller(novelty_bytes(), growth);
    return novel >= allowance_for(plan.touched + growth - novel) ||
           (growth >= allowance_for(plan.touched) && system_now() > plan.patient_until);
}

void trigger_review(size_t size)
{
    if (!trigger_wants_review()) return;
    int64_t net = trigger_net_allocated();
    size_t growth = measure_growth(net, size), probed = shrinking_review(net, allowance_for);
    pressure_relieve(0);
    size_t most =
        smaller(pressure_allowance(plan.touched), plan.resident ? plan.allowance : SIZE_MAX);
    if (plan.patient_until && has_cause_to_doubt(growth)) most = 0;
    if (growth >= most || (probed && net < near)) {
        haste.is_probe = growth < most;
        haste.growth = haste.is_probe ? probed : growth;
        set_deadline(net - 1, 0);
    }
    review_within(growth < most ? most - growth : 0);
}

static size_t used_allowance(void)
{
    return haste.growth ? smaller(haste.growth, plan.allowance) : plan.allowance;
}

void trigger_before_collection(struct cycle *cycle)
{
    if (is_ever_due()) pressure_refresh();
    cycle->must_be_full = haste.is_probe;
    cycle->room_bytes = pressure_own_room();
    cycle->resident_bytes = pressure_now().resident;
    runway = smaller(used_allowance(), cycle->room_bytes / 2) / 2 + 1;
    net_at_start = trigger_net_allocated();
    if (is_ever_due())
        shrinking_measure(net_at_start, sweep_allocated_bytes(), policy.least_growth);
}

/* What a collection has shown about the growth that set it off. */
enum finding {
    FOUND_GARBAGE,
    FOUND_LIVE,
    FOUND_UNTOUCHED, /* which says nothing about whether the program leaks */
};

static enum finding judge(size_t garbage, size_t touched, size_t untouched)
{
    if (excess(untouched, plan.untouched) > excess(touched, plan.touched) + garbage)
        return FOUND_UNTOUCHED;
    size_t worthwhile = used_allowance() / (haste.is_probe ? VAIN_SHARE : FRUITLESS_SHARE);
    return garbage >= worthwhile ? FOUND_GARBAGE : FOUND_LIVE;
}

/* Dead old blocks can keep every young one, so a minor collection proves nothing by itself. */
static bool backs_off(const struct cycle *cycle, enum finding finding)
{
    static bool was_full_one_fruitless;
    if (cycle->kind != CYCLE_MINOR) was_full_one_fruitless = finding == FOUND_LIVE;
    return policy.backs_off && finding == FOUND_LIVE && was_full_one_fruitless;
}

/* A minor collection is short only while the nursery is small. */
static size_t backed_off_allowance(const struct cycle *cycle)
{
    struct sysinfo memory = {0};
    size_t modest = smaller(BACKING_OFF / 2 * used_allowance(), MOST_BACKING_OFF / 8);
    if (cycle->has_nursery || policy.counts_freed_blocks || system_call(SYS_sysinfo, &memory))
        return modest;
    return smaller(BACKING_OFF * used_allowance(),
                   smaller(MOST_BACKING_OFF, memory.totalram * memory.mem_unit / MEMORY_SHARE));
}

/* If more untouched memory is to come, collecting for every few MiB of it would be a flood. So the
 * deadline counts it as live, and reviews apply the true allowance to resident memory. */
static void plan_next(const struct cycle *cycle, enum finding finding, size_t kept)
{
    size_t share = cycle->has_nursery ? NURSERY_SHARE : 1;
    size_t bytes = allowance_for(plan.touched / share);
    bool is_backing_off = backs_off(cycle, finding);
    if (is_backing_off) bytes = larger(bytes, backed_off_allowance(cycle));
    plan.patient_until = is_backing_off ? system_now() + PATIENCE * cycle->total_pause : 0;
    novelty_note_collection(finding == FOUND_GARBAGE);
    plan.allowance = within_limit(bytes, kept);
    if (finding == FOUND_UNTOUCHED) pressure_read();
    plan.resident = finding == FOUND_UNTOUCHED ? pressure_now().resident : 0;
    allow(plan.resident ? within_limit(allowance_for(cycle->live_bytes), kept) : plan.allowance);
}

/* After a vain probe the earlier deadline stands, unless it is the nearer one. */
static void restore_deadline(int64_t earlier, size_t earlier_allowance)
{
    if (earlier <= plan.deadline || plan.resident) return;
    plan.deadline = earlier;
    plan.allowance = earlier_allowance;
    set_deadline(earlier, (earlier - plan.net) / NEAR_SHARE);
}

/* What the program has freed during the cycle may still count as live, so it is a fall from there.
 */
static void watch_for_shrinking(enum probe_result result)
{
    shrinking_note_collection(plan.net, result);
    size_t fall = net_at_start > plan.net ? net_at_start - plan.net : 0;
    shrinking_measure(plan.net + (int64_t)fall, larger(plan.touched, fall), policy.least_growth);
    note_shrinking();
}

void trigger_after_collection(const struct cycle *cycle)
{
    if (!is_ever_due()) {
        allow(plan.allowance = within_limit(SIZE_MAX, cycle->live_bytes));
        attend_by_next_event();
        return;
    }
    int64_t growth = trigger_net_allocated() - net_at_start;
    head_start = growth > 0 ? growth : 0;
    size_t kept = cycle->live_bytes + cycle->unmarked_kept_bytes;
    size_t garbage = excess(cycle->allocated_bytes, kept);
    size_t touched = excess(cycle->live_bytes, cycle->untouched_bytes);
    enum finding finding = judge(garbage, touched, cycle->untouched_bytes);
    enum probe_result result = !haste.is_probe            ? PROBE_NONE
                               : finding == FOUND_GARBAGE ? PROBE_FRUITFUL
                                                          : PROBE_VAIN;
    int64_t earlier_deadline = plan.deadline;
    size_t earlier_allowance = plan.allowance;
    plan.touched = touched;
    plan.untouched = cycle->untouched_bytes;
    plan.root_work = cycle->root_bytes / 2 + (cycle->thread_count - 1) * BYTES_PER_THREAD;

    pressure_note_collection(touched, finding != FOUND_GARBAGE);
    pressure_relieve(garbage);
    plan_next(cycle, finding, kept);
    if (result == PROBE_VAIN) restore_deadline(earlier_deadline, earlier_allowance);
    units_set_reserve(smaller(smaller(plan.allowance, garbage), pressure_own_room()));
    review_within(plan.resident ? plan.allowance : SIZE_MAX);
    watch_for_shrinking(result);
}

/* The obstacle may be gone soon, or never. Growing by a share of the heap suits both. */
void trigger_after_skip(void)
{
    size_t allocated = sweep_allocated_bytes();
    plan.resident = plan.patient_until = 0;
    allow(plan.allowance = within_limit(larger(policy.least_growth, allocated / 4), allocated));
    shrinking_note_collection(plan.net, PROBE_NONE);
    attend_by_next_event();
}
