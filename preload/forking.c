#include "preload/forking.h"

#include "collectors/collection.h"
#include "collectors/heap/heap.h"
#include "collectors/leaks/tracking.h"
#include "collectors/statistics.h"
#include "preload/ending.h"
#include "preload/fallback.h"
#include "preload/lifecycle.h"
#include "preload/report/report.h"
#include "preload/report/reporter.h"
#include "preload/wrappers/next.h"
#include "stackscan/linux/system.h"
#include "stackscan/thread_hooks.h"

#include <sys/single_threaded.h>

void _IO_list_lock(void), _IO_list_unlock(void), _IO_list_resetlock(void);

static __thread struct {
    uint64_t mask;
    bool has_masked, has_locked;
} forking;

/* glibc locks its list of streams after these handlers, and a thread that holds that lock may be
 * waiting to allocate. So it is taken first; it is recursive.
 *
 * A lone thread needs no locks, and may be a signal handler that interrupted their holder. With
 * them, a handler that allocated would wait for ever, so signals are held back. */
static void before_fork(void)
{
    forking.has_locked = !__libc_single_threaded;
    forking.has_masked = forking.has_locked && !system_is_confined;
    if (forking.has_locked) _IO_list_lock();
    if (forking.has_masked) forking.mask = thread_hold_signals();
    if (!forking.has_locked) return;
    world_before_fork();
    collection_before_fork();
    fallback_before_fork();
    tracking_before_fork();
    heap_before_fork();
}

static void unlock(bool is_child)
{
    if (!forking.has_locked) return;
    heap_after_fork(is_child);
    tracking_after_fork();
    fallback_after_fork(is_child);
    world_after_fork();
    (is_child ? _IO_list_resetlock : _IO_list_unlock)();
    if (forking.has_masked) thread_release_signals(forking.mask);
}

static void after_fork_in_parent(void)
{
    unlock(false);
}

static void after_fork_in_child(void)
{
    if (!system_is_confined) {
        world_adopt();
        collection_after_fork_in_child();
        heap_adopt();
        tracking_adopt();
        statistics_start();
        ending_after_fork_in_child();
        report_after_fork_in_child();
    }
    unlock(true);
    if (!system_is_confined) reporter_start();
}

void forking_register_handlers(void)
{
    static atomic_bool is_registered;
    lifecycle_start();
    if (!atomic_exchange(&is_registered, true))
        NEXT(__register_atfork)(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
}
