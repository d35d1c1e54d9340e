#include "stackscan/resume/handlers.h"

#include "stackscan/glibc/signals.h"
#include "stackscan/resume/call_site_x86_64.h"

#include <stdatomic.h>

static atomic_bool has_small_alternate_stack;

static bool is_same_action(const struct signal_action *a, const struct signal_action *b)
{
    return a->handler == b->handler && a->flags == b->flags && a->mask == b->mask;
}

struct signal_action handler_watched(struct signal_action action)
{
    action.flags |= SIGNAL_HAS_RESTORER;
    if (action.flags & SA_ONSTACK && has_small_alternate_stack)
        action.mask |= SIGNAL_BIT(STOP_SIGNAL);
    action.restorer =
        action.flags & SA_RESTART ? call_site_restorer_restarting : call_site_restorer_interrupting;
    return action;
}

void handler_watch(int number)
{
    struct signal_action expected = {0}, found = {0};
    if (system_signal_action(number, NULL, &expected) || !system_action_has_handler(&expected))
        return;
    /* If another thread changed the action meanwhile, its choice is the one to keep. */
    for (struct signal_action wanted = handler_watched(expected);;
         wanted = handler_watched(found)) {
        if (system_signal_action(number, &wanted, &found) || is_same_action(&found, &expected))
            return;
        expected = wanted;
    }
}

static bool read_handler(int number, struct signal_action *action)
{
    return !system_signal_action(number, NULL, action) && system_action_has_handler(action);
}

void handlers_watch_again(void (*libcs_restorer)(void))
{
    for (int number = 1; number < NSIG; number++) {
        struct signal_action action = {0};
        if (read_handler(number, &action) && action.restorer == libcs_restorer)
            handler_watch(number);
    }
}

bool handlers_spare_a_stack(void)
{
    return has_small_alternate_stack;
}

bool handlers_must_spare(const stack_t *stack)
{
    enum { ROOM_FOR_TWO_FRAMES = 12 << 10 };
    return !(stack->ss_flags & SS_DISABLE) && stack->ss_size < ROOM_FOR_TWO_FRAMES &&
           !has_small_alternate_stack;
}

void handlers_spare_alternate_stacks(void)
{
    has_small_alternate_stack = true;
    for (int number = 1; number < NSIG; number++) {
        struct signal_action action = {0};
        system_signal_action(number, NULL, &action);
        if (action.flags & SA_ONSTACK && action.restorer == handler_watched(action).restorer)
            handler_watch(number);
    }
}

void handler_hide(struct sigaction *action)
{
    if (has_small_alternate_stack) *(uint64_t *)&action->sa_mask &= ~SIGNAL_BIT(STOP_SIGNAL);
}

bool handlers_are_all_watched(void)
{
    for (int number = 1; number < NSIG; number++) {
        struct signal_action action = {0};
        if (read_handler(number, &action) && action.restorer != machine_signal_return &&
            action.restorer != handler_watched(action).restorer)
            return false;
    }
    return true;
}
