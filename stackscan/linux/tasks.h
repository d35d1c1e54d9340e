/* What /proc says about this process's threads. Call on Houki's own stack. */
#pragma once
#include "stackscan/x86_64/machine.h"

#include <stdatomic.h>

/* Needs no descriptor. Counts threads that have ended but are still listed. Or -errno. */
int tasks_count(void);

/* Lists them, as proc_each_number does. */
int tasks_each(void (*visit)(int id, const char *name, int folder, void *context), void *context);

/* Needs no descriptor. Such a thread is listed until the process ends. */
bool tasks_main_has_ended(void);

struct task_status {
    char state;        /* as in ps(1); 0 once it is gone */
    bool is_io_worker; /* of io_uring */
    uint64_t pending_signals, blocked_signals;
};

/* A status that cannot be read is that of a running thread. */
struct task_status task_read_status(int id);

/* In nanoseconds, or UINT64_MAX if it is not known. */
uint64_t task_processor_time(int id);

/* The system call that a thread is blocked in. */
struct task_call {
    long number;
    long arguments[MACHINE_CALL_ARGUMENTS];
    uintptr_t stack_pointer, program_counter; /* zero if it is not in one, or that is not known */
};

struct task_call task_read_call(int id);

/* Whether /proc uses the same ids as this process does. */
bool tasks_are_in_own_namespace(void);

/* False after the thread has chosen another PID namespace for its children. A child could be that
 * namespace's first process, and its end would close the namespace. */
bool tasks_may_have_hidden_child(void);

/* gVisor does not. The answer above then goes by this flag, which the wrappers set. */
bool tasks_show_childrens_namespace(void);
extern atomic_bool tasks_may_have_left_namespace;
