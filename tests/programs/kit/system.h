/* Threads, processes, mappings and clocks. These fail the case instead of returning errors. */
#pragma once
#include <pthread.h>
#include <stdbool.h>
#include <sys/types.h>

#define PAGE ((size_t)4096)
#define MB ((size_t)1 << 20)

/* How long to wait for what should take no time. */
enum { PATIENCE_SECONDS = 20 };

#define AWAIT(fact) AWAIT_OF(#fact, fact)
#define AWAIT_OF(subject, fact)                              \
    for (double awaited_since = now(); !(fact); usleep(100)) \
    EXPECT_OF(subject, now() - awaited_since < PATIENCE_SECONDS)

pthread_t spawn(void *(*run)(void *), void *argument);
/* Returns once the thread is blocked in a system call. */
pthread_t spawn_until_blocked(void *(*run)(void *), void *argument);
void *join(pthread_t thread);
void *idle(void *unused);
void *end_at_once(void *unused);

/* The number of the system call that a thread is blocked in, or -1. */
long blocking_call(pid_t thread);
bool are_calls_shown(void); /* under gVisor they are not */

/* Whether it is in a sleep that a signal would end. */
bool is_interruptible(pid_t thread);

/* Runs a function in a forked child, which must pass. */
void in_child(void (*run)(void));

void handle(int number, void (*handler)(int), int flags);

/* A timer sends the signal to the calling thread, also while the world is stopped. */
void signal_me_every(int number, long microseconds);

/* As in most coroutine libraries, no unwind information describes the switch. */
void call_on_stack(char *top, void (*run)(void));

/* Readable, writable and anonymous. */
void *map(size_t size, int flags);
size_t resident_bytes(void);

/* Seconds on the monotonic clock. */
double now(void);
