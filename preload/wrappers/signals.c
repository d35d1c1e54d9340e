/* Every way of setting a signal's action. A handler and its flags stay the program's, and only the
 * way back from it changes (stackscan/resume/handlers.h), unless Houki acts on the signal too
 * (life/own_signals.h).
 */
#include "collectors/cycle/collection.h"
#include "collectors/dirty/traps.h"
#include "preload/life/inspection.h"
#include "preload/life/own_signals.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/wrappers/system_call.h"
#include "stackscan/resume/handlers.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/critical.h"
#include "stackscan/stop/threads.h"

#pragma GCC diagnostic ignored "-Wdeprecated-declarations"

sighandler_t bsd_signal(int number, sighandler_t handler);

/* The mprotect tracker has changed actions and masks, which the program must not see or undo. */
void signals_before_action(void)
{
    if (thread_hooks) collection_end_tracking();
}

/* A handler that has interrupted the allocator cannot end tracking. True if this did the work. */
static bool exchange_behind_trap(int number, const struct sigaction *action,
                                 struct sigaction *previous)
{
    struct signal_action *kept = critical.is_inside ? traps_action_of_program(number) : NULL;
    if (!kept || world_is_borrowed()) return false;
    struct signal_action old = *kept;
    if (action)
        *kept =
            handler_watched((struct signal_action){action->sa_sigaction, (unsigned)action->sa_flags,
                                                   NULL, *(const uint64_t *)&action->sa_mask});
    if (previous) system_describe_action(&old, previous);
    return true;
}

static void after_change(int number, sighandler_t handler)
{
    if (handler != SIG_DFL && handler != SIG_IGN) handler_watch(number);
    own_signals_renew(number);
}

EXPORT int sigaction(int number, const struct sigaction *action, struct sigaction *previous)
{
    sighandler_t handler = action ? action->sa_handler : SIG_DFL;
    bool is_on_stack = action && action->sa_flags & SA_ONSTACK;
    if (exchange_behind_trap(number, action, previous)) return 0;
    signals_before_action();
    if (NEXT(sigaction)(number, action, previous)) return -1;
    if (previous) own_signals_hide(number, previous), handler_hide(previous);
    if (action) after_change(number, handler);
    if (is_on_stack) inspection_mind_stacks();
    return 0;
}

EXPORT int sigaltstack(const stack_t *stack, stack_t *previous)
{
    stack_t now;
    int result = NEXT(sigaltstack)(stack, previous);
    if (result || !stack || system_is_confined || world_is_borrowed()) return result;
    static __thread bool is_counted;
    threads_alternate_stack_count += !is_counted;
    is_counted = true;
    if (threads_alternate_stack_count == 2) inspection_mind_stacks();
    if (!NEXT(sigaltstack)(NULL, &now) && handlers_must_spare(&now)) {
        signals_before_action();
        handlers_spare_alternate_stacks();
        own_signals_renew(SIGABRT);
    }
    return 0;
}

EXPORT int siginterrupt(int number, int interrupts)
{
    signals_before_action();
    int result = NEXT(siginterrupt)(number, interrupts);
    if (!result) handler_watch(number);
    return result;
}

static sighandler_t install(sighandler_t (*next)(int, sighandler_t), int number,
                            sighandler_t handler, int flags)
{
    struct sigaction action = {.sa_handler = handler, .sa_flags = flags}, previous = {0};
    if (handler != SIG_HOLD && handler != SIG_ERR &&
        exchange_behind_trap(number, &action, &previous))
        return previous.sa_handler;
    signals_before_action();
    previous.sa_handler = next(number, handler);
    if (previous.sa_handler == SIG_ERR) return SIG_ERR;
    own_signals_hide(number, &previous);
    after_change(number, handler);
    return previous.sa_handler;
}

EXPORT sighandler_t signal(int number, sighandler_t handler)
{
    return install(NEXT(signal), number, handler, SA_RESTART);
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
    return install(NEXT(sysv_signal), number, handler, (int)(SA_RESETHAND | SA_NODEFER));
}

EXPORT sighandler_t __sysv_signal(int number, sighandler_t handler)
{
    return sysv_signal(number, handler);
}

EXPORT sighandler_t sigset(int number, sighandler_t handler)
{
    return install(NEXT(sigset), number, handler, 0);
}

/* It puts back the actions of these two by itself, with libc's way back from a handler. */
EXPORT int system(const char *command)
{
    int status = NEXT(system)(command), saved_errno = errno;
    for (int number = SIGINT; number <= SIGQUIT; number++) {
        struct sigaction action;
        if (!sigaction(number, NULL, &action)) after_change(number, action.sa_handler);
    }
    errno = saved_errno;
    return status;
}
