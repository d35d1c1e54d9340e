#include "collectors/trigger.h"

#include "collectors/heap/footprint.h"
#include "collectors/heap/sweep.h"

enum {
    BYTES_PER_THREAD = 64 << 10, /* stopping a thread takes about as long as marking this much */
    LEAST_NEAR_LIMIT = 256 << 10,
    FRUITLESS_SHARE = 32, /* of the allowance: less garbage than this was not worth finding */
    MOST_BACKING_OFF = 64 << 20,
};

_Atomic int64_t trigger_threshold = INT64_MAX;
static struct trigger_policy policy;
static size_t allowance;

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
    size_t room = footprint_limit() > live ? footprint_limit() - live : 0;
    allowance = smaller(smaller(bytes, INT64_MAX / 2), larger(room / 2, LEAST_NEAR_LIMIT));
    atomic_store(&trigger_threshold, atomic_load(&central.net_allocated) + (int64_t)allowance + 1);
}

void trigger_start(struct trigger_policy chosen)
{
    policy = chosen;
    allow(policy.least_growth, 0);
}

void trigger_stop(void)
{
    atomic_store(&trigger_threshold, INT64_MAX);
}

void trigger_after_collection(const struct cycle *cycle)
{
    size_t live = cycle->marker->marked_bytes;
    size_t garbage = cycle->allocated_bytes > live ? cycle->allocated_bytes - live : 0;
    size_t work = live + cycle->root_bytes / 2 + (cycle->thread_count - 1) * BYTES_PER_THREAD;
    size_t bytes = larger(policy.least_growth, work / 100 * policy.growth_percent);
    if (policy.backs_off && garbage < allowance / FRUITLESS_SHARE)
        bytes = larger(bytes, smaller(4 * allowance, MOST_BACKING_OFF));
    allow(bytes, live);
    units_set_reserve(smaller(allowance, garbage));
}

/* The obstacle may be gone soon, or never. Growing by a share of the heap suits both. */
void trigger_after_skip(void)
{
    size_t allocated = sweep_allocated_bytes();
    allow(larger(policy.least_growth, allocated / 4), allocated);
}
