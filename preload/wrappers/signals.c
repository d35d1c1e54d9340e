/* Every way of installing a signal handler. The handler and its flags stay the program's; only the
 * way back from it changes (see stackscan/resume.h). */
#include "preload/export.h"
#include "preload/wrappers/next.h"
#include "stackscan/resume.h"

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

sighandler_t bsd_signal(int number, sighandler_t handler);

EXPORT int sigaction(int number, const struct sigaction *action, struct sigaction *previous)
{
    bool has_handler = action && action->sa_handler != SIG_DFL && action->sa_handler != SIG_IGN;
    int result = NEXT(sigaction)(number, action, previous);
    if (!result && has_handler) resume_watch_handler(number);
    return result;
}

EXPORT int siginterrupt(int number, int interrupts)
{
    int result = NEXT(siginterrupt)(number, interrupts);
    if (!result) resume_watch_handler(number);
    return result;
}

static sighandler_t install(sighandler_t (*next)(int, sighandler_t), int number,
                            sighandler_t handler)
{
    sighandler_t previous = next(number, handler);
    if (previous != SIG_ERR && handler != SIG_DFL && handler != SIG_IGN)
        resume_watch_handler(number);
    return previous;
}

EXPORT sighandler_t signal(int number, sighandler_t handler)
{
    return install(NEXT(signal), number, handler);
}

EXPORT sighandler_t bsd_signal(int number, sighandler_t handler)
{
    return signal(number, handler);
}

EXPORT sighandler_t ssignal(int number, sighandler_t handler)
{
    return signal(number, handler);
}

EXPORT sighandler_t sysv_signal(int number, sighandler_t handler)
{
    return install(NEXT(sysv_signal), number, handler);
}

EXPORT sighandler_t __sysv_signal(int number, sighandler_t handler)
{
    return sysv_signal(number, handler);
}

EXPORT sighandler_t sigset(int number, sighandler_t handler)
{
    return install(NEXT(sigset), number, handler);
}
