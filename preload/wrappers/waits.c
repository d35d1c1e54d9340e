/* Waits with a relative timeout: see timed.h. */
#include "preload/export.h"
#include "preload/wrappers/next.h"
#include "preload/wrappers/timed.h"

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

EXPORT int sigtimedwait(const sigset_t *set, siginfo_t *info, const struct timespec *timeout)
{
    return TIMED(timeout, NEXT(sigtimedwait)(set, info, timeout));
}

EXPORT int semtimedop(int set, struct sembuf *operations, size_t count,
                      const struct timespec *timeout)
{
    return TIMED(timeout, NEXT(semtimedop)(set, operations, count, timeout));
}
