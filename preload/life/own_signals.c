#include "preload/life/own_signals.h"

#include "preload/life/ending.h"
#include "preload/output/report_thread.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/resume.h"
#include "stackscan/stop/critical.h"

static struct signal_action programs[NSIG];
static bool has_started;

static bool is_fatal(int number)
{
    /* The kernel spares a container's first process the signals that it does not handle. */
    return (number == SIGINT || number == SIGTERM) && ending_has_output() &&
           system_process_id() != 1;
}

/* Inside the allocator the end has to wait a moment. A second signal does not. */
static void end_by(int number)
{
    if (!critical.is_inside || critical.postponed_signal) ending_die_by(number);
    critical.postponed_signal = number;
    critical.has_postponed = true;
}

static void on_claimed_signal(int number, siginfo_t *info, void *context)
{
    struct signal_action action = programs[number];
    if (number == settings.report_signal && !system_is_confined) report_thread_request();
    if (system_action_has_handler(&action)) {
        if (action.flags & SA_RESETHAND) own_signals_renew(number);
        action.handler(number, info, context);
    } else if (number == settings.report_signal) {
        if (!system_is_confined) resume_after_own_signal(context);
    } else {
        end_by(number);
    }
}

/* A handler that resets itself would otherwise leave the default action unclaimed. */
static bool is_claimed(int number, const struct signal_action *action)
{
    if (number == settings.report_signal) return true;
    if (system_action_has_handler(action)) return action->flags & SA_RESETHAND && is_fatal(number);
    return !action->handler && is_fatal(number);
}

void own_signals_renew(int number)
{
    struct signal_action action = {0};
    if (!has_started || (number != settings.report_signal && !is_fatal(number))) return;
    /* A child of vfork has its own actions, but the table above is its parent's. */
    if (world_is_borrowed() || system_signal_action(number, NULL, &action)) return;
    if (action.handler == on_claimed_signal || !is_claimed(number, &action)) return;

    programs[number] = action;
    if (!system_action_has_handler(&action))
        action = (struct signal_action){NULL, SA_RESTART | SIGNAL_HAS_RESTORER,
                                        machine_signal_return, UINT64_MAX};
    action.handler = on_claimed_signal;
    action.flags |= SA_SIGINFO;
    system_signal_action(number, &action, NULL);
}

void own_signals_hide(int number, struct sigaction *action)
{
    if (action->sa_sigaction == on_claimed_signal)
        system_describe_action(&programs[number], action);
}

void own_signals_start(void)
{
    has_started = true;
    own_signals_renew(SIGINT);
    own_signals_renew(SIGTERM);
    if (settings.report_signal) own_signals_renew(settings.report_signal);
}

void own_signals_release(void)
{
    has_started = false;
    for (int number = SIGINT; number <= SIGTERM; number += SIGTERM - SIGINT) {
        struct signal_action action = {0};
        system_signal_action(number, NULL, &action);
        if (action.handler == on_claimed_signal)
            system_signal_action(number, &programs[number], NULL);
    }
}
