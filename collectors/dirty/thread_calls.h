/* The calls that start and end a thread, while the mprotect tracker is armed. A new thread would
 * not have its calls trapped, so it is started by way of Houki, and arms itself before the
 * program's code runs in it. For the handler of a trapped call. */
#pragma once
#include <signal.h>
#include <stdbool.h>

/* Makes the call if it is one of those, and the kernel will write to no watched page for it. Its
 * result is then in the context, unless the thread has ended. */
bool thread_calls_make(ucontext_t *context, long number, const long *arguments);
