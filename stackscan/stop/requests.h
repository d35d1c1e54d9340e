/* Requests of `houki inspect`, which come with the stop signal (../linux/inspection_protocol.h).
 *
 * One that finds its thread inside the allocator, or anybody inside the world, is put off. The next
 * thread to leave either sends it to itself again. Safe in a signal handler. */
#pragma once
#include "stackscan/linux/tasks.h"

#include <signal.h>

struct request_of_command {
    uint64_t number;
    bool asks; /* otherwise it only says that the child has ended */
    const ucontext_t *context;
};

/* Runs inside world_enter. Set it before the handler is installed. */
extern void (*requests_server)(void *request);

/* Whether the signal is a request; and whether it may be looked at in this thread at all. */
bool requests_include(const siginfo_t *info);
bool requests_suit_this_thread(void);

/* In the handler, with every signal blocked. */
void requests_take(const siginfo_t *info, const ucontext_t *context);

/* The system call that the command saw this thread in, if it still is. */
struct task_call requests_seen_call(const siginfo_t *info, const ucontext_t *context);

void requests_catch_up(void);

/* In the child of a fork. */
void requests_forget(void);
