/* Runs the chosen collector when that is due or asked for. Call outside critical sections. Where
 * collecting could deadlock, these functions do nothing. */
#pragma once
#include "collectors/cycle/collector.h"
#include "collectors/cycle/trigger.h"
#include "stackscan/stop/helper_thread.h"

struct collection_setup {
    const struct collector *collector;
    const struct collector *full_collector; /* for when all must be collected at once */
    const struct tracker *tracker;          /* NULL if it uses none */
    const struct tracker *spare_tracker;    /* may be NULL */
    size_t plain_stop_bytes;                /* see cycle_try_plain_stop */
    struct trigger_policy policy;
    bool (*start_thread)(struct helper_thread *helper);
    void (*before_cycle)(void); /* inside world_enter; it may stand down */
    void (*on_garbage)(void);   /* with the world stopped, just before each sweep */
};

/* Without this, nothing is ever collected. */
void collection_start(struct collection_setup setup);

/* Stops collecting for good, and says so if it had been. At start-up or inside world_enter. */
void collection_stand_down(enum obstacle reason);

/* Starts a cycle, or helps the one under way, for a thread that is allocating `size` bytes. */
void collection_attend(size_t size);

static inline void collection_run_if_due(size_t size)
{
    if (unlikely(trigger_needs_attention())) collection_attend(size);
}

/* Collects everything now, with the world stopped, and finishes the sweep. False if it could not.
 */
bool collection_run(void);

/* The same for a program that has asked for it, and so knows what is lost. */
bool collection_run_as_requested(void);

/* These nest. Once the first has returned, no cycle is under way and none starts. Enabling is false
 * if nothing was disabled. */
void collection_disable(void);
bool collection_enable(void);

/* Starts a thread of Houki's with no cycle under way and no tracker armed. glibc writes to the heap
 * for that, while the caller cannot take a fault. */
void collection_hold_off_for(void (*start_thread)(void));

/* Whether it has started, and is not standing down. */
bool collection_is_on(void);

/* False before the start, and while collections keep being skipped. */
bool collection_is_working(void);

/* Inside world_enter: drops the cycle under way and any ages, so that the marks are free for
 * another use. */
void collection_interrupt(void);

/* Inside world_enter: takes the cycle under way, if any, to its end. */
void collection_finish(void);

/* Before the program changes how these pages are mapped, which may be in the heap. Returns once no
 * marker or tracker is using them. Safe in a signal handler. */
void collection_before_remapping(const void *start, size_t size);

/* Before the program changes something that write tracking relies on. Safe in a signal handler. */
void collection_end_tracking(void);

/* Ends the helper thread, if there is one. Unless for good, the next cycle starts another. */
void collection_dismiss_helper(bool is_for_good);

/* With the world's lock held; once it is released; and in the child. */
void collection_before_fork(void);
void collection_after_fork_in_parent(void);
void collection_after_fork_in_child(bool may_start_threads);
