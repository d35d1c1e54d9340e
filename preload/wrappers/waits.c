/* Timed waits for which the kernel keeps no record of the time left. Their start is noted, so that
 * one which a stop interrupts can go on for just the rest (see stackscan/resume.h). */
#include "preload/export.h"
#include "preload/wrappers/next.h"
#include "preload/wrappers/system_call.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume.h"

#include <sys/single_threaded.h>

/* Only another thread can interrupt a wait. The vDSO's clock saves a system call. */
static void note_start(const void *frame, bool has_timeout)
{
    struct timespec now;
    if (has_timeout && !__libc_single_threaded && !system_is_confined &&
        !clock_gettime(CLOCK_MONOTONIC, &now))
        resume_wait_begins(frame, now.tv_sec * SECOND + now.tv_nsec);
}

#define TIMED(has_timeout, call)                             \
    ({                                                       \
        note_start(__builtin_frame_address(0), has_timeout); \
        typeof(call) timed_result = (call);                  \
        resume_wait_ended();                                 \
        timed_result;                                        \
    })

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

static bool forgets_time_left(long number)
{
    return number == SYS_epoll_wait || number == SYS_epoll_pwait || number == SYS_epoll_pwait2 ||
           number == SYS_rt_sigtimedwait || number == SYS_semtimedop ||
           number == SYS_io_getevents || number == SYS_io_pgetevents;
}

long wrapped_system_call(long number, long a, long b, long c, long d, long e, long f)
{
    const long arguments[] = {a, b, c, d, e, f};
    confinement_before_call(number, arguments);
    memory_before_call(number, arguments);
    long result = TIMED(forgets_time_left(number), machine_system_call(number, a, b, c, d, e, f));
    confinement_after_call(number, result);
    if (!system_failed(result)) return result;
    errno = (int)-result;
    return -1;
}
