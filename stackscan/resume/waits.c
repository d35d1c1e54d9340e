#include "stackscan/resume/waits.h"

#include "stackscan/linux/system.h"
#include "stackscan/resume/shared_sites.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/resume/transfer_kinds.h"
#include "stackscan/resume/transfers.h"

#include <poll.h>
#include <sys/file.h>
#include <sys/time.h>
#include <sys/wait.h>

static __thread volatile struct handler_tally handlers;

void wait_note_handler(bool restarts)
{
    __atomic_add_fetch(&handlers.all, 1, __ATOMIC_RELAXED);
    __atomic_add_fetch(&handlers.without_restart, !restarts, __ATOMIC_RELAXED);
}

bool wait_handler_ran(const struct wait *wait)
{
    return handlers.all != wait->handlers.all;
}

bool wait_is_cancelled(const struct wait *wait)
{
    return shared_site_must_cancel(machine_program_counter((const ucontext_t *)&wait->registers));
}

bool wait_handlers_restart(const struct wait *wait)
{
    return wait_handler_ran(wait) && handlers.without_restart == wait->handlers.without_restart &&
           !wait_is_cancelled(wait);
}

void wait_forget_handlers(struct wait *wait)
{
    wait->handlers.all = handlers.all;
    wait->handlers.without_restart = handlers.without_restart;
}

/* io_uring_enter: its arguments, its flags, and what the fifth points to with RING_HAS_OPTIONS. */
enum { RING_TO_SUBMIT = 1, RING_TO_COMPLETE, RING_FLAGS, RING_OPTIONS };
enum {
    RING_WAITS = 1 << 0,
    RING_HAS_OPTIONS = 1 << 3,
    RING_TIME_IS_ABSOLUTE = 1 << 5,
    RING_OPTIONS_ARE_REGISTERED = 1 << 6,
};

struct ring_options {
    const uint64_t *mask;
    uint32_t mask_size, least_microseconds;
    const struct timespec *timeout;
};

static const struct ring_options *ring_options_of(const long *arguments)
{
    const struct ring_options *options = (const struct ring_options *)arguments[RING_OPTIONS];
    bool has_any = (arguments[RING_FLAGS] & (RING_HAS_OPTIONS | RING_OPTIONS_ARE_REGISTERED)) ==
                   RING_HAS_OPTIONS;
    return has_any && system_can_read(options) && system_can_read(&options->timeout) ? options
                                                                                     : NULL;
}

static const uint64_t *ring_own_mask(const long *arguments)
{
    if (!(arguments[RING_FLAGS] & RING_HAS_OPTIONS))
        return (const uint64_t *)arguments[RING_OPTIONS];
    return ring_options_of(arguments) ? ring_options_of(arguments)->mask : NULL;
}

const uint64_t *wait_own_mask(long number, const long *arguments)
{
    const uint64_t *const *indirect = (const uint64_t *const *)arguments[5];
    switch (number) {
    case SYS_rt_sigsuspend: return (const uint64_t *)arguments[0];
    case SYS_ppoll: return (const uint64_t *)arguments[3];
    case SYS_epoll_pwait:
    case SYS_epoll_pwait2: return (const uint64_t *)arguments[4];
    case SYS_io_uring_enter: return ring_own_mask(arguments);
    case SYS_pselect6:
    case SYS_io_pgetevents: return indirect && system_can_read(indirect) ? *indirect : NULL;
    default: return NULL;
    }
}

/* The thread's usual mask may let in signals that the call's own keeps out, so it waits until
 * the call is over. */
long wait_call(struct wait *wait, long number, const long *arguments)
{
    long call[1 + MACHINE_CALL_ARGUMENTS] = {number};
    for (int i = 0; i < MACHINE_CALL_ARGUMENTS; i++) call[1 + i] = arguments[i];
    if (wait->is_unmasked) {
        wait->mask = system_mask_signals(SIG_SETMASK, UINT64_MAX);
        thread_hooks_on_call(wait->number, wait->arguments, &wait->mask, NULL);
    }
    wait->is_unmasked = true;
    long result = -EINTR;
    if (!wait_handler_ran(wait)) {
        if (!wait_own_mask(number, arguments))
            return call_site_unmask_and_call(wait, &wait->mask, call);
        result = call_site_unmask_and_call(wait, &(uint64_t){UINT64_MAX}, call);
    }
    system_mask_signals(SIG_SETMASK, wait->mask);
    return result;
}

uint64_t wait_time_left(const struct wait *wait)
{
    uint64_t now = system_now();
    return wait->deadline > now ? wait->deadline - now : 0;
}

uint64_t wait_deadline_after(uint64_t start, uint64_t seconds, uint64_t nanoseconds)
{
    enum { CENTURY_IN_HOURS = 100 * 365 * 24 };
    return seconds / 3600 > CENTURY_IN_HOURS ? 0 : start + seconds * SECOND + nanoseconds;
}

static long repeat(struct wait *wait)
{
    return wait_call(wait, wait->number, wait->arguments);
}

static long restart(struct wait *wait)
{
    return wait_call(wait, SYS_restart_syscall, wait->arguments);
}

/* Calls with a relative timeout that restart_syscall does not cover. */

enum unit { MILLISECONDS, TIMESPEC, UPDATED_TIMESPEC, UPDATED_TIMEVAL };

static const struct timeout {
    short number;
    char argument, unit;
} timeouts[] = {
    {SYS_epoll_wait, 3, MILLISECONDS},   {SYS_epoll_pwait, 3, MILLISECONDS},
    {SYS_epoll_pwait2, 3, TIMESPEC},     {SYS_rt_sigtimedwait, 2, TIMESPEC},
    {SYS_semtimedop, 3, TIMESPEC},       {SYS_io_getevents, 4, TIMESPEC},
    {SYS_io_pgetevents, 4, TIMESPEC},    {SYS_ppoll, 2, UPDATED_TIMESPEC},
    {SYS_pselect6, 4, UPDATED_TIMESPEC}, {SYS_select, 4, UPDATED_TIMEVAL},
};

static const struct timeout *timeout_of(long number)
{
    for (size_t i = 0; i < sizeof timeouts / sizeof *timeouts; i++)
        if (timeouts[i].number == number) return &timeouts[i];
    return NULL;
}

static bool can_write_time(long address)
{
    return !system_call(SYS_clock_gettime, CLOCK_MONOTONIC, address);
}

static long repeat_for_time_left(struct wait *wait)
{
    const struct timeout *timeout = timeout_of(wait->number);
    long arguments[MACHINE_CALL_ARGUMENTS], *argument = &arguments[(int)timeout->argument];
    for (int i = 0; i < MACHINE_CALL_ARGUMENTS; i++) arguments[i] = wait->arguments[i];

    uint64_t left = wait_time_left(wait);
    struct timespec time = system_timespec(round_up(left, 1024));
    if (timeout->unit == UPDATED_TIMEVAL) time.tv_nsec /= 1000;
    if (timeout->unit == MILLISECONDS)
        *argument = (long)((left + MILLISECOND - 1) / MILLISECOND);
    else if (timeout->unit != TIMESPEC && can_write_time(*argument))
        *(struct timespec *)*argument = time;
    else
        *argument = (long)&time;
    return wait_call(wait, wait->number, arguments);
}

static uint64_t deadline_of(const struct timeout *timeout, long argument, struct wait_times times)
{
    if (timeout->unit == MILLISECONDS)
        return (int)argument < 0 ? 0 : times.began + (int)argument * MILLISECOND;
    const struct timespec *time = (const struct timespec *)argument;
    if (!time) return 0;
    return wait_deadline_after(timeout->unit == TIMESPEC ? times.began : times.interrupted,
                               time->tv_sec,
                               time->tv_nsec * (timeout->unit == UPDATED_TIMEVAL ? 1000 : 1));
}

/* A call that has submitted something returns that count however its wait ended, and it may have
 * ended rightly, by a request that timed out. So only one completion is then waited for. */
static long finish_ring_wait(struct wait *wait)
{
    long arguments[MACHINE_CALL_ARGUMENTS];
    for (int i = 0; i < MACHINE_CALL_ARGUMENTS; i++) arguments[i] = wait->arguments[i];
    arguments[RING_TO_SUBMIT] = 0;
    if (wait->done) arguments[RING_TO_COMPLETE] = 1;
    struct timespec left = system_timespec(wait_time_left(wait));
    struct ring_options options;
    if (wait->deadline) {
        options = *(const struct ring_options *)arguments[RING_OPTIONS];
        options.timeout = &left;
        arguments[RING_OPTIONS] = (long)&options;
    }
    long result = wait_call(wait, wait->number, arguments);
    return wait->done ? (long)wait->done : result;
}

/* The kernel does not wait if it could not submit all that it was given. */
static bool plan_ring_wait(struct wait *wait, long result, struct wait_times times)
{
    const long *arguments = wait->arguments, flags = arguments[RING_FLAGS];
    bool has_submitted = result > 0 && result == (uint32_t)arguments[RING_TO_SUBMIT];
    if (!(flags & RING_WAITS) || flags & RING_OPTIONS_ARE_REGISTERED ||
        !(uint32_t)arguments[RING_TO_COMPLETE] || (result != -EINTR && !has_submitted))
        return false;
    const struct ring_options *options = ring_options_of(arguments);
    const struct timespec *timeout = options ? options->timeout : NULL;
    if (timeout && !(flags & RING_TIME_IS_ABSOLUTE) && system_can_read(timeout) &&
        system_can_read(&timeout->tv_nsec))
        wait->deadline = wait_deadline_after(times.began, timeout->tv_sec, timeout->tv_nsec);
    wait->done = has_submitted ? result : 0;
    wait->method = finish_ring_wait;
    return true;
}

static bool is_futex_wait(const long *arguments)
{
    int operation = (int)arguments[1] & FUTEX_CMD_MASK;
    return operation == FUTEX_WAIT || operation == FUTEX_WAIT_BITSET;
}

static bool plan_without_timeout_of_ours(struct wait *wait)
{
    switch (wait->number) {
    case SYS_poll:
    case SYS_nanosleep:
    case SYS_restart_syscall: wait->method = restart; return true;
    case SYS_clock_nanosleep:
        wait->method = wait->arguments[1] & TIMER_ABSTIME ? repeat : restart;
        return true;
    case SYS_futex:
        wait->method = wait->arguments[3] ? restart : repeat;
        return is_futex_wait(wait->arguments);
    case SYS_pause:
    case SYS_rt_sigsuspend:
    case SYS_msgrcv:
    case SYS_msgsnd:
    case SYS_semop: wait->method = repeat; return true;
    default: return false;
    }
}

bool wait_plan(struct wait *wait, long result, struct wait_times times)
{
    wait_forget_handlers(wait);
    if (transfer_plan(wait, result, times)) return true;
    if (wait->number == SYS_io_uring_enter) return plan_ring_wait(wait, result, times);
    if (result != -EINTR) return false;
    const struct timeout *timeout = timeout_of(wait->number);
    if (!timeout) return plan_without_timeout_of_ours(wait);
    wait->deadline = deadline_of(timeout, wait->arguments[(int)timeout->argument], times);
    wait->method = wait->deadline ? repeat_for_time_left : repeat;
    return true;
}

/* The kernel itself turns a sleep into restart_syscall, as after SIGCONT. */
bool wait_has_hidden_timer(long number, const long *arguments)
{
    return number == SYS_restart_syscall || transfer_has_hidden_timer(number, arguments);
}

bool wait_can_be_tried(long number)
{
    return number == SYS_wait4 || number == SYS_waitid;
}

bool wait_try_at_once(long number, const long *arguments, long *result)
{
    const long *at = arguments;
    if (number == SYS_wait4) {
        *result = system_call(number, at[0], at[1], at[2] | WNOHANG, at[3]);
        return *result > 0;
    }
    if (!at[2]) return false;
    *result = system_call(number, at[0], at[1], at[2], at[3] | WNOHANG, at[4]);
    return !*result && ((const siginfo_t *)at[2])->si_pid;
}

static bool is_futex_unchanged(const long *arguments)
{
    const volatile uint32_t *word = (const uint32_t *)arguments[0];
    return system_can_read((const void *)word) && *word == (uint32_t)arguments[2];
}

static bool is_waiting_lock(const long *arguments)
{
    const struct flock *lock = (const struct flock *)arguments[2];
    return ((int)arguments[1] == F_SETLKW || (int)arguments[1] == F_OFD_SETLKW) &&
           system_can_read(lock) && lock->l_type != F_UNLCK;
}

/* A thread that polls in a tight loop, stopped just before its call, looks like one that was
 * rewound. So the forms that never wait are told apart. */
bool wait_is_interruptible(long number, const long *arguments)
{
    switch (number) {
    case SYS_futex: return is_futex_wait(arguments) && is_futex_unchanged(arguments);
    case SYS_fcntl: return is_waiting_lock(arguments);
    case SYS_open: return transfer_open_can_block(AT_FDCWD, (const char *)arguments[0]);
    case SYS_openat: return transfer_open_can_block((int)arguments[0], (const char *)arguments[1]);
    case SYS_wait4: return !(arguments[2] & WNOHANG);
    case SYS_waitid: return !(arguments[3] & WNOHANG);
    case SYS_flock: return !(arguments[1] & (LOCK_NB | LOCK_UN));
    case SYS_futex_waitv: return true;
    case SYS_mq_timedsend: return transfer_queue_would_wait((int)arguments[0], POLLOUT);
    case SYS_mq_timedreceive: return transfer_queue_would_wait((int)arguments[0], POLLIN);
    default: return transfer_is_interruptible(number, arguments);
    }
}
