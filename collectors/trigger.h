/* When to collect: once the heap has grown by its allowance. Only net growth counts, so a program
 * that frees what it allocates is collected only while it gets bigger. */
#pragma once
#include "collectors/cycle.h"

struct trigger_policy {
    size_t least_growth;
    unsigned growth_percent;
    bool backs_off; /* after collections that find no garbage */
};

extern _Atomic int64_t trigger_threshold HIDDEN;

/* Any thread may ask. */
static inline bool trigger_is_due(void)
{
    return atomic_load_explicit(&central.net_allocated, memory_order_relaxed) >=
           atomic_load_explicit(&trigger_threshold, memory_order_relaxed);
}

/* The rest are called at start-up or inside world_enter. */
void trigger_start(struct trigger_policy policy);
void trigger_after_collection(const struct cycle *cycle);
void trigger_after_skip(void);

/* Until it is started, the trigger is never due. */
void trigger_stop(void);
