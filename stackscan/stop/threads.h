/* The table of threads in one stop, and the signal that parks them.
 *
 * The signal is one of glibc's own (glibc/signals.h). Houki's handler passes on whatever it did not
 * send. Only the thread that runs a stop calls these functions. */
#pragma once
#include "stackscan/glibc/signals.h"
#include "stackscan/linux/tasks.h"

#include <stdatomic.h>

/* A thread goes through the first four in order. The stopping thread makes it SIGNALLED, and its
 * own handler the next two. If the stop is given up, a SIGNALLED thread goes back to LISTED. Each
 * change is a compare-and-swap, so a handler that runs late and a stop that gives up cannot both
 * win. */
enum thread_state {
    THREAD_LISTED,
    THREAD_SIGNALLED,
    THREAD_ARRIVING, /* in the handler, filling in its entry */
    THREAD_STOPPED,
    THREAD_ZOMBIE, /* counted by the kernel, but ended, or one of its own workers */
    THREAD_GONE,
};

struct thread {
    _Atomic uint64_t
        ticket; /* the stop's number and the state, so that late signals match nothing */
    int id;
    uint32_t next_in_bucket;
    bool is_io_worker; /* of io_uring; it runs none of the program's code, and takes no signal */
    struct task_call call;
    uint64_t processor_time; /* when it was first found slow to answer, plus one; or 0 */
    const volatile uint64_t *_Atomic postponed; /* its own note, if it has put the stop off */

    /* Valid while stopped. */
    const ucontext_t *context;
    uintptr_t thread_pointer;
};

/* Whether two tasks have ever been known to have the same thread-local variables. */
extern atomic_bool threads_share_storage;

/* Empties the table for a new stop. */
void threads_begin(void);
size_t threads_count(void);
struct thread *threads_at(size_t index);
struct thread *threads_find(int id);
struct thread *threads_add(int id); /* NULL without memory */

enum thread_state thread_state(const struct thread *thread);

/* Fails if the thread has meanwhile changed its own state. */
bool thread_change_state(struct thread *thread, enum thread_state from, enum thread_state to);

/* Whether the program's stacks have no room for a handler, as Go's and Erlang's do not. */
bool threads_need_alternate_stack(void);
extern _Atomic unsigned threads_alternate_stack_count; /* of threads that ever set one */

/* glibc installs its handler at the first pthread_create, so call this before each stop. */
bool threads_install_handler(void);

extern atomic_bool threads_use_alternate_stack; /* as the handler was last installed */

/* Asks a listed thread to park. False if the signal could not be sent to a thread that exists. */
bool thread_signal(struct thread *thread);

/* Sleeps until no signalled thread is left to answer, or for `timeout`. True in the first case. */
bool threads_await(uint64_t timeout);

/* Lets every parked thread go, and cancels the signals that were not answered. */
void threads_release(bool were_all_stopped);
