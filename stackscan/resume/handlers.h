/* What Houki changes in the actions of the program's handlers. They return through a restorer that
 * calls resume_after_handler. And once the program has an alternate stack with no room for a second
 * signal frame, those that use one keep stops out. Everything here is safe in a signal handler, and
 * leaves vector registers alone. */
#pragma once
#include "stackscan/linux/system.h"

/* The action with those changes; and making them for a signal, if it has a handler. */
struct signal_action handler_watched(struct signal_action action);
void handler_watch(int number);

/* libc puts some actions back by itself, as that of SIGALRM after locking utmp. */
void handlers_watch_again(void (*libcs_restorer)(void));

/* For an action that the program reads back. */
void handler_hide(struct sigaction *action);

/* False if one was installed without libc. */
bool handlers_are_all_watched(void);

/* Whether this is the first such alternate stack. Then call the second. */
bool handlers_must_spare(const stack_t *stack);
void handlers_spare_alternate_stacks(void);

/* Whether that has happened. */
bool handlers_spare_a_stack(void);
