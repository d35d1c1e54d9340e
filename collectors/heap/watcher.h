/* Telling a watcher, such as UCX, before the heap's pages go back to the system.
 *
 * An RDMA library remembers which pages it has pinned, and hooks madvise to learn when an address
 * stops leading to them. Its hook takes locks and may allocate. So it cannot run where the heap
 * decides to give pages back: under the heap's lock, or with the world stopped. Nor can it run from
 * malloc or the free of a small block, whose caller may be the hook itself, holding those locks.
 *
 * While there is a watcher, pages that should go are therefore only marked as due (see units.h).
 * They stay in place, so using them again needs no notice. They go in the calls where glibc unmaps
 * too: freeing or shrinking a large block, and malloc_trim. No thread ever waits for the hook on
 * another's behalf. Only watcher_find is safe in a signal handler. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* It does what madvise does. */
typedef int watcher_hook(void *start, size_t size, int advice);

/* `find` must take no lock. It is asked each time, since a hook can arrive at any. */
void watcher_start(watcher_hook *(*find)(void));

/* NULL if nobody watches. */
watcher_hook *watcher_find(void);

/* Gives back the pages that are due, through the hook, and returns whether any went. Call it with
 * no lock held. Inside a critical section, or while a thread is at it already, it does nothing. */
bool watcher_tell(void);

void watcher_after_fork_in_child(void);
