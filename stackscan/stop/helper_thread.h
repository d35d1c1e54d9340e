/* Threads of Houki's own. They block the program's signals and do not keep the process alive. They
 * are glibc's threads all the same, so that setuid takes their privileges away too. */
#pragma once
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>

#define HELPER_UNTIL_WOKEN UINT64_MAX

struct helper_thread {
    uint64_t (*step)(void); /* returns the nanoseconds to rest; the only field to set */
    _Atomic int state;
    _Atomic int id;
    _Atomic uint32_t wakings;
};

/* Call from the constructor. None can be started before. */
void helper_thread_prepare(void);

/* This allocates, so call it outside critical sections. */
bool helper_thread_start(struct helper_thread *helper);

/* Ends its rest, or the next one. Safe in a signal handler. */
void helper_thread_wake(struct helper_thread *helper);

enum helper_dismissal {
    HELPER_UNCHANGED, /* it was not running, or could not be told */
    HELPER_GONE,
    HELPER_STUCK, /* it will go, after a long step or a lock of glibc's that the caller may hold */
};

/* Ends it after its step, and waits until the kernel no longer counts it. */
enum helper_dismissal helper_thread_dismiss(struct helper_thread *helper);

/* How many are running; and how many threads besides them, or -1. */
int helper_threads_count(void);
int helper_threads_count_others(void);

/* Call before a thread exits behind glibc's back, which will then not end the process. From their
 * next rest on, helpers look now and then whether they are all that is left. */
void helper_threads_watch_for_end(void);

/* In the child of a fork. */
void helper_thread_forget(struct helper_thread *helper);
