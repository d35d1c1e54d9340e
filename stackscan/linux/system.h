/* Raw system calls. They return -errno and leave errno alone, are not cancellation points, and
 * cannot be interposed by the program. All are safe in a signal handler. */
#pragma once
#include "stackscan/x86_64/machine.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <sched.h>
#include <signal.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>

/* The headers of Linux 5.15 lack it, and the program may run on a later kernel. */
#ifndef SYS_futex_waitv
#define SYS_futex_waitv 449
#endif

#define system_call(...) SYSTEM_CALL_PADDED(__VA_ARGS__, 0, 0, 0, 0, 0, 0, 0)
#define SYSTEM_CALL_PADDED(number, a, b, c, d, e, f, ...) \
    machine_system_call(number, (long)(a), (long)(b), (long)(c), (long)(d), (long)(e), (long)(f))

#define MICROSECOND UINT64_C(1000)
#define MILLISECOND (1000 * MICROSECOND)
#define SECOND (1000 * MILLISECOND)

/* Set for good before the program installs a seccomp filter. From then on Houki makes only the
 * calls that any allocator would: those on mappings, and futex. */
extern _Atomic bool system_is_confined __attribute__((visibility("hidden")));

/* For machine_clone: a thread of Houki's, which libc and debuggers do not know of. */
enum {
    SYSTEM_BARE_THREAD = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD |
                         CLONE_SYSVSEM | CLONE_UNTRACED
};

static inline uintptr_t round_down(uintptr_t value, uintptr_t power_of_two)
{
    return value & -power_of_two;
}

static inline uintptr_t round_up(uintptr_t value, uintptr_t power_of_two)
{
    return round_down(value + power_of_two - 1, power_of_two);
}

static inline bool system_failed(long result)
{
    return (unsigned long)result > -4096UL;
}

static inline int system_process_id(void)
{
    return (int)system_call(SYS_getpid);
}

static inline int system_thread_id(void)
{
    return (int)system_call(SYS_gettid);
}

/* Whether a seccomp filter is in force, whoever installed it. */
static inline bool system_has_filter(void)
{
    return system_call(SYS_prctl, PR_GET_SECCOMP) > 0;
}

/* Call once, at start-up. */
void system_note_start(void);
bool system_started_with_filter(void);

/* Whether the program has a filter of its own, even one that went in without libc. That takes a
 * call to find out. Safe in a signal handler. */
bool system_has_programs_filter(void);

static inline int system_open_to_read(const char *path)
{
    return (int)system_call(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
}

static inline void system_close(int descriptor)
{
    system_call(SYS_close, descriptor);
}

enum { SYSTEM_LAST_DESCRIPTOR = INT32_MAX }; /* gVisor refuses a range that ends higher */

static inline void system_close_from(int lowest)
{
    enum { USUAL_LIMIT = 1024 }; /* for kernels before 5.9 */
    if (!system_call(SYS_close_range, lowest, SYSTEM_LAST_DESCRIPTOR, 0)) return;
    while (lowest < USUAL_LIMIT) system_close(lowest++);
}

/* Nanoseconds on the monotonic clock. */
static inline uint64_t system_now(void)
{
    struct timespec now = {0};
    system_call(SYS_clock_gettime, CLOCK_MONOTONIC, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

static inline struct timespec system_timespec(uint64_t nanoseconds)
{
    return (struct timespec){(time_t)(nanoseconds / SECOND), (long)(nanoseconds % SECOND)};
}

/* Sleeps while the 32-bit word holds `value`, for at most `timeout` if that is not zero. */
static inline void system_wait(const void *word, uint32_t value, uint64_t timeout)
{
    struct timespec limit = system_timespec(timeout);
    system_call(SYS_futex, word, FUTEX_WAIT_PRIVATE, value, timeout ? &limit : NULL);
}

static inline void system_wake(const void *word, int threads)
{
    system_call(SYS_futex, word, FUTEX_WAKE_PRIVATE, threads);
}

static inline void system_sleep(uint64_t nanoseconds)
{
    uint32_t never = 0;
    system_wait(&never, 0, nanoseconds);
}

/* The kernel reads the mask before it rejects the operation, so the error tells. */
static inline bool system_can_read(const void *address)
{
    return system_call(SYS_rt_sigprocmask, -1, round_down((uintptr_t)address, 8), NULL, 8) ==
           -EINVAL;
}

/* Signals, in the kernel's terms: glibc's own calls refuse the signals that it reserves. */

#define SIGNAL_BIT(number) (UINT64_C(1) << ((number)-1))
enum { SIGNAL_HAS_RESTORER = 0x04000000 };

struct signal_action {
    void (*handler)(int, siginfo_t *, void *);
    unsigned long flags;
    void (*restorer)(void);
    uint64_t mask;
};

static inline bool system_action_has_handler(const struct signal_action *action)
{
    return (uintptr_t)action->handler > (uintptr_t)SIG_IGN;
}

static inline bool system_action_ignores(const struct signal_action *action)
{
    return (uintptr_t)action->handler == (uintptr_t)SIG_IGN;
}

static inline void system_describe_action(const struct signal_action *action,
                                          struct sigaction *as_libc)
{
    as_libc->sa_sigaction = action->handler;
    as_libc->sa_flags = (int)action->flags;
    as_libc->sa_restorer = action->restorer;
    __builtin_memcpy(&as_libc->sa_mask, &action->mask, sizeof action->mask);
}

static inline long system_signal_action(int number, const struct signal_action *action,
                                        struct signal_action *previous)
{
    return system_call(SYS_rt_sigaction, number, action, previous, sizeof(uint64_t));
}

/* Returns the previous mask. */
static inline uint64_t system_mask_signals(int how, uint64_t mask)
{
    uint64_t previous = 0;
    system_call(SYS_rt_sigprocmask, how, &mask, &previous, sizeof mask);
    return previous;
}
