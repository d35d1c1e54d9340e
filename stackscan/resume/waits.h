/* Each kind of system call that a signal cuts short, and how to finish it: sleeps and timed waits
 * go on for the time that is left, transfers for the bytes that are left. See signal(7).
 * Everything here is safe in a signal handler, and leaves vector registers alone. */
#pragma once
#include "stackscan/resume/call_site_x86_64.h"

/* How many of the program's handlers have returned in a thread. */
struct handler_tally {
    unsigned all, without_restart;
};

/* An interrupted call. It lives on the thread's stack, and records all progress, because each
 * further stop starts wait_finish afresh. */
struct wait {
    struct call_site_registers registers;
    uint64_t mask; /* the thread's blocked signals */
    long number;
    long arguments[MACHINE_CALL_ARGUMENTS];
    long (*method)(struct wait *);
    uint64_t deadline; /* on the monotonic clock; 0 for none */
    size_t done;       /* bytes transferred */
    size_t total;      /* bytes to transfer; 0 if any result ends the call */
    bool is_minimum;   /* that total is less than there is room for */
    bool is_peek;
    bool is_unmasked;              /* a call has been made since the last stop */
    struct handler_tally handlers; /* those that do not concern it */
};

struct wait_times {
    uint64_t began; /* or as near as is known */
    uint64_t interrupted;
};

/* Given the mask, number and arguments, and what the call returned: is there more to do? */
bool wait_plan(struct wait *wait, long result, struct wait_times times);

/* Returns what the whole call would have. */
static inline long wait_finish(struct wait *wait)
{
    return wait->method(wait);
}

/* A handler ends a wait wherever in its method the signal arrives. */
void wait_note_handler(bool restarts);
bool wait_handler_ran(const struct wait *wait);
bool wait_handlers_restart(const struct wait *wait); /* some ran, and all have SA_RESTART */
void wait_forget_handlers(struct wait *wait);
bool wait_is_cancelled(const struct wait *wait); /* see shared_site_must_cancel */

/* The next four are for calls that the kernel has rewound, to be made again by themselves. */

/* Whether that would start a timer afresh, or lose it, so that the call has to be planned like the
 * others. */
bool wait_has_hidden_timer(long number, const long *arguments);

/* A child that ended during the stop is collected before the handler for its SIGCHLD runs, as it
 * would have been. Trying is false, and nothing has happened, if it must wait. */
bool wait_can_be_tried(long number);
bool wait_try_at_once(long number, const long *arguments, long *result);

/* Whether a handler without SA_RESTART makes it fail with EINTR. */
bool wait_is_interruptible(long number, const long *arguments);

/* The mask that a call such as ppoll brings with it, or NULL. */
const uint64_t *wait_own_mask(long number, const long *arguments);

/* For the methods: one system call that the program's signals can interrupt. */
long wait_call(struct wait *wait, long number, const long *arguments);
uint64_t wait_time_left(const struct wait *wait);
uint64_t wait_deadline_after(uint64_t start, uint64_t seconds, uint64_t nanoseconds);
