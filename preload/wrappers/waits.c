/* Waits with a relative timeout (see timed.h), and waits for signals. */
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/wrappers/timed.h"
#include "stackscan/stop/threads.h"

EXPORT int epoll_wait(int poller, struct epoll_event *events, int count, int timeout)
{
    return TIMED(timeout > 0, NEXT(epoll_wait)(poller, events, count, timeout));
}

EXPORT int epoll_pwait(int poller, struct epoll_event *events, int count, int timeout,
                       const sigset_t *mask)
{
    return TIMED(timeout > 0, NEXT(epoll_pwait)(poller, events, count, timeout, mask));
}

EXPORT int epoll_pwait2(int poller, struct epoll_event *events, int count,
                        const struct timespec *timeout, const sigset_t *mask)
{
    return TIMED(timeout, NEXT(epoll_pwait2)(poller, events, count, timeout, mask));
}

/* sigfillset leaves the stop signal out, but memset does not, and the wait would then take it. */
static const sigset_t *without_stop_signal(const sigset_t *set, sigset_t *copy)
{
    if (system_is_confined || !system_can_read(set) ||
        !(*(const uint64_t *)set & SIGNAL_BIT(STOP_SIGNAL)))
        return set;
    *copy = (sigset_t){{*(const uint64_t *)set & ~SIGNAL_BIT(STOP_SIGNAL)}};
    return copy;
}

#define USABLE(set) without_stop_signal(set, &(sigset_t){0})

EXPORT int sigtimedwait(const sigset_t *set, siginfo_t *info, const struct timespec *timeout)
{
    return TIMED(timeout, NEXT(sigtimedwait)(USABLE(set), info, timeout));
}

EXPORT int sigwaitinfo(const sigset_t *set, siginfo_t *info)
{
    return NEXT(sigwaitinfo)(USABLE(set), info);
}

EXPORT int sigwait(const sigset_t *set, int *number)
{
    return NEXT(sigwait)(USABLE(set), number);
}

EXPORT int signalfd(int descriptor, const sigset_t *set, int flags)
{
    return NEXT(signalfd)(descriptor, USABLE(set), flags);
}

EXPORT int semtimedop(int set, struct sembuf *operations, size_t count,
                      const struct timespec *timeout)
{
    return TIMED(timeout, NEXT(semtimedop)(set, operations, count, timeout));
}
