/* Keeping Houki whole across fork. */
#pragma once
#include <stdbool.h>

/* Houki's handlers must be the first registered, so that they are the last to run before a fork and
 * the first after it. Everybody else's may then allocate. */
void forking_register_handlers(void);

/* Around a fork that runs no handlers. Safe in a signal handler: where the locks cannot be had, the
 * first is false, and the child is then treated like one of vfork. */
bool forking_before_bare_fork(void);
void forking_after_bare_fork(bool is_child);
