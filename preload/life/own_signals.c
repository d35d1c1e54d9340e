#include "preload/life/own_signals.h"

#include "preload/life/aborting.h"
#include "preload/life/ending.h"
#include "preload/output/report_thread.h"
#include "preload/settings/settings.h"
#include "stackscan/glibc/signals.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/text.h"
#include "stackscan/resume/handlers.h"
#include "stackscan/resume/resume.h"
#include "stackscan/stop/critical.h"

/* A thread brings these on itself, in a call that must not return. */
#define OWN_DOING (SIGNAL_BIT(SIGABRT) | SIGNAL_BIT(SIGPIPE) | SIGNAL_BIT(SIGXFSZ))
#define FATAL                                                                                \
    (OWN_DOING | SIGNAL_BIT(SIGHUP) | SIGNAL_BIT(SIGINT) | SIGNAL_BIT(SIGQUIT) |             \
     SIGNAL_BIT(SIGTERM) | SIGNAL_BIT(SIGUSR1) | SIGNAL_BIT(SIGUSR2) | SIGNAL_BIT(SIGALRM) | \
     SIGNAL_BIT(SIGVTALRM) | SIGNAL_BIT(SIGPROF) | SIGNAL_BIT(SIGXCPU) | SIGNAL_BIT(SIGIO) | \
     SIGNAL_BIT(SIGPWR) | SIGNAL_BIT(SIGSTKFLT))

static struct signal_action programs[NSIG];
static uint64_t wanted; /* those that may be claimed */
static bool is_first_process;

/* The kernel spares a container's first process the signals that it does not handle. A handler on a
 * small alternate stack often calls abort, and leaves no room there for another handler. */
static bool is_fatal(int number)
{
    return FATAL & SIGNAL_BIT(number) && ending_has_output() && !is_first_process &&
           !(number == SIGABRT && handlers_spare_a_stack());
}

/* Another thread may be stuck in a report of its own. No other signal gets through to one. */
static void limit_time_left(void)
{
    enum { MOST_SECONDS = 180 };
    struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGKILL};
    int timer = 0;
    text_stop_waiting_for_readers();
    if (!system_has_filter() && !system_call(SYS_timer_create, CLOCK_MONOTONIC, &event, &timer))
        system_call(SYS_timer_settime, timer, 0,
                    &(struct itimerspec){.it_value.tv_sec = MOST_SECONDS});
}

/* Several threads may get here at once, and the first must be able to stop the others. */
static void die_by(int number)
{
    if (!system_is_confined && !world_is_borrowed()) {
        limit_time_left();
        system_mask_signals(SIG_SETMASK, ~SIGNAL_BIT(STOP_SIGNAL));
    }
    ending_die_by(number);
}

/* Inside the allocator the end has to wait a moment. A second signal does not. */
static void end_by(int number, const siginfo_t *info)
{
    bool is_own_doing = OWN_DOING & SIGNAL_BIT(number) && info->si_pid == system_process_id();
    if (!critical.is_inside || critical.postponed_signal || is_own_doing) {
        die_by(number);
    } else {
        critical.postponed_signal = number;
        critical.has_postponed = true;
    }
}

static void on_claimed_signal(int number, siginfo_t *info, void *context)
{
    struct signal_action action = programs[number];
    if (number == settings.report_signal && !system_is_confined) report_thread_request();
    if (system_action_has_handler(&action)) {
        if (action.flags & SA_RESETHAND) own_signals_renew(number);
        action.handler(number, info, context);
        if (number == SIGABRT && aborting_is_under_way(context)) die_by(number);
    } else if (number == settings.report_signal) {
        if (!system_is_confined) resume_after_own_signal(context);
    } else {
        end_by(number, info);
    }
}

/* A handler that resets itself would otherwise leave the default action unclaimed, and so would one
 * that returns to abort. */
static bool is_claimed(int number, const struct signal_action *action)
{
    if (number == settings.report_signal) return true;
    if (!is_fatal(number)) return false;
    if (!system_action_has_handler(action)) return !action->handler;
    return action->flags & SA_RESETHAND || number == SIGABRT;
}

static struct signal_action standing_in_for(struct signal_action action)
{
    if (!system_action_has_handler(&action))
        action = (struct signal_action){NULL, SA_RESTART | SIGNAL_HAS_RESTORER,
                                        machine_signal_return, UINT64_MAX};
    action.handler = on_claimed_signal;
    action.flags |= SA_SIGINFO;
    return action;
}

/* If another thread has changed the action meanwhile, its choice is the one to keep. */
static void replace(int number, struct signal_action old, struct signal_action new)
{
    struct signal_action found = old;
    system_signal_action(number, &new, &found);
    if (found.handler != old.handler) system_signal_action(number, &found, NULL);
}

static void settle(int number, bool may_claim)
{
    struct signal_action action = {0};
    if (system_signal_action(number, NULL, &action)) return;
    if (action.handler == on_claimed_signal) {
        if (!may_claim || !is_claimed(number, &programs[number]))
            replace(number, action, programs[number]);
    } else if (may_claim && is_claimed(number, &action)) {
        programs[number] = action;
        replace(number, action, standing_in_for(action));
    }
}

static void settle_each(uint64_t signals, bool may_claim)
{
    for (; signals; signals &= signals - 1) settle(__builtin_ctzll(signals) + 1, may_claim);
}

/* A child of vfork has its own actions, but the table above is its parent's. */
void own_signals_renew(int number)
{
    if (wanted & SIGNAL_BIT(number) && !world_is_borrowed()) settle(number, true);
}

void own_signals_hide(int number, struct sigaction *action)
{
    if (action->sa_sigaction == on_claimed_signal)
        system_describe_action(&programs[number], action);
}

void own_signals_start(void)
{
    is_first_process = world_owner() == 1;
    wanted = (ending_has_output() ? FATAL : 0) |
             (settings.report_signal ? SIGNAL_BIT(settings.report_signal) : 0);
    settle_each(wanted, true);
}

void own_signals_after_fork_in_child(void)
{
    if (is_first_process == (world_owner() == 1)) return;
    is_first_process = !is_first_process;
    settle_each(wanted, true);
}

void own_signals_release(void)
{
    uint64_t fatal = wanted & ~(settings.report_signal ? SIGNAL_BIT(settings.report_signal) : 0);
    wanted = 0;
    settle_each(fatal, false);
}
