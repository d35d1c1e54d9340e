/* Finding the hook that a library such as UCX or Open MPI has put on madvise. Takes no lock and no
 * memory, so it is safe under the heap's lock and with the world stopped. */
#pragma once
#include "collectors/heap/watcher.h"

/* A madvise that the hook sees, or NULL if there is no hook. */
watcher_hook *hooks_find_madvise(void);
