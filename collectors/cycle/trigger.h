/* When to collect: once the heap has grown by its allowance, or a little earlier if this looks like
 * a moment when less is live. Only net growth counts, so a program that frees what it allocates is
 * collected only while it gets bigger.
 *
 * Each collection sets the next deadline. On the way there the trigger is reviewed every few MiB,
 * and brings the deadline forward if
 *   - the cgroup is short of memory (pressure.h);
 *   - the program has freed most of its heap, and it is growing again (shrinking.h);
 *   - the deadline was put off after a fruitless collection, and the growth is of another kind
 *     (novelty.h), or slow;
 *   - the heap was growing by memory that nobody touched, so that the deadline was a distant one,
 *     and resident memory has now grown by the allowance. */
#pragma once
#include "collectors/cycle/cycle.h"

struct trigger_policy {
    size_t least_growth;
    unsigned growth_percent;
    bool backs_off;           /* after collections that find no garbage */
    bool watches_stack;       /* see valleys.h */
    bool counts_freed_blocks; /* as growth, so that garbage is sure to come */
    bool starts_early;        /* because the heap grows on during a cycle */
};

extern _Atomic int64_t trigger_attention HIDDEN;

static inline int64_t trigger_net_allocated(void)
{
    return atomic_load_explicit(&central.net_allocated, memory_order_relaxed);
}

/* Whether a collection is near or under way. Any thread may call this and the next four. */
static inline bool trigger_needs_attention(void)
{
    return trigger_net_allocated() >=
           atomic_load_explicit(&trigger_attention, memory_order_relaxed);
}

bool trigger_wants_review(void);

/* Whether this thread should start one now. */
bool trigger_is_due(void);

/* Changes with every collection, so that a thread can tell if another has got there first. */
int64_t trigger_deadline(void);

/* How far the heap may grow during a cycle. */
size_t trigger_runway(void);

/* The rest are called at start-up or inside world_enter. */
void trigger_start(struct trigger_policy policy);
void trigger_review(size_t size); /* before that many bytes are allocated */
void trigger_before_collection(struct cycle *cycle);
void trigger_after_collection(const struct cycle *cycle);
void trigger_after_skip(void);

/* Until it is started, the trigger is never due. */
void trigger_stop(void);
