/* The stacks of threads that have ended. glibc keeps them until they are joined, and then for
 * reuse, with every stale pointer still in them. Leaving them out relies on lists that glibc
 * describes only for debuggers, so it is done for reports and never for reclaiming. */
#pragma once
#include "stackscan/roots/roots.h"

/* Call at start-up. Where the lists cannot be found, such stacks stay roots. */
void ended_threads_prepare(void);

/* Sets the dead part of their mappings, and visits what is still live in it. With the world
 * stopped, after mappings_read. */
void ended_threads_leave_out(root_visitor *visit, void *context);

/* Visits each that was neither joined nor detached, with a pointer into the vector of its
 * thread-local storage. Under the same conditions. */
void ended_threads_each_unjoined(void (*visit)(const void *storage_vector));
