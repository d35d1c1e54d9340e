#include "collectors/cycle/trigger.h"

#include "collectors/cycle/valleys.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/sweep.h"

enum {
    BYTES_PER_THREAD = 64 << 10, /* stopping a thread takes about as long as marking this much */
    LEAST_NEAR_LIMIT = 256 << 10,
    FRUITLESS_SHARE = 32, /* of the allowance: less garbage than this was not worth finding */
    MOST_BACKING_OFF = 64 << 20,
    NEAR_SHARE = 3,    /* of the room: the last part, in which a good moment is looked for */
    NURSERY_SHARE = 4, /* of the usual allowance, between minor collections */
};

_Atomic int64_t trigger_attention = INT64_MAX;
static _Atomic int64_t near = INT64_MAX, deadline = INT64_MAX;
static _Atomic size_t allowance;
static struct trigger_policy policy;

static size_t larger(size_t a, size_t b)
{
    return a > b ? a : b;
}

static size_t smaller(size_t a, size_t b)
{
    return a < b ? a : b;
}

/* Near the limit, use half of the room that is left each time. */
static void allow(size_t bytes, size_t live)
{
    size_t left = footprint_limit() > live ? footprint_limit() - live : 0;
    allowance = smaller(smaller(bytes, INT64_MAX / 2), larger(left / 2, LEAST_NEAR_LIMIT));
    int64_t room = (int64_t)(policy.starts_early ? allowance - allowance / 4 : allowance);
    int64_t next = trigger_net_allocated() + room + 1;
    deadline = next + (next == deadline);
    near = deadline - (policy.watches_stack ? room / NEAR_SHARE : 0);
    trigger_attention = near;
}

bool trigger_is_due(void)
{
    static __thread struct valleys valleys;
    int64_t net = trigger_net_allocated();
    if (net >= deadline) return true;
    if (net >= near)
        return valleys_observe(&valleys, (uintptr_t)__builtin_frame_address(0), deadline - net);
    trigger_attention = near;
    return false;
}

int64_t trigger_deadline(void)
{
    return deadline;
}

size_t trigger_runway(void)
{
    return allowance / 2 + 1;
}

void trigger_start(struct trigger_policy chosen)
{
    policy = chosen;
    allow(policy.least_growth, 0);
}

void trigger_stop(void)
{
    trigger_attention = near = deadline = INT64_MAX;
}

void trigger_after_collection(const struct cycle *cycle)
{
    size_t live = cycle->live_bytes, kept = live + cycle->unmarked_kept_bytes;
    size_t garbage = cycle->allocated_bytes > kept ? cycle->allocated_bytes - kept : 0;
    size_t work = live / (cycle->has_nursery ? NURSERY_SHARE : 1) + cycle->root_bytes / 2 +
                  (cycle->thread_count - 1) * BYTES_PER_THREAD;
    size_t bytes = larger(policy.least_growth, work / 100 * policy.growth_percent);
    /* Dead old blocks can keep every young one, so a minor collection proves nothing by itself. */
    static bool was_full_one_fruitless;
    bool is_fruitless = garbage < allowance / FRUITLESS_SHARE;
    if (cycle->kind != CYCLE_MINOR) was_full_one_fruitless = is_fruitless;
    if (policy.backs_off && is_fruitless && was_full_one_fruitless)
        bytes = larger(bytes, smaller(4 * allowance, MOST_BACKING_OFF));
    allow(bytes, kept);
    units_set_reserve(smaller(allowance, garbage));
}

/* The obstacle may be gone soon, or never. Growing by a share of the heap suits both. */
void trigger_after_skip(void)
{
    size_t allocated = sweep_allocated_bytes();
    allow(larger(policy.least_growth, allocated / 4), allocated);
}
