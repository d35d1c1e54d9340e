#include "preload/life/forking.h"

#include "collectors/cycle/collection.h"
#include "collectors/cycle/statistics.h"
#include "collectors/dirty/dispatch.h"
#include "collectors/heap/heap.h"
#include "collectors/leaks/recording.h"
#include "preload/fallback/fallback.h"
#include "preload/life/ending.h"
#include "preload/life/inspection.h"
#include "preload/life/lifecycle.h"
#include "preload/life/own_signals.h"
#include "preload/life/roster.h"
#include "preload/linking/next.h"
#include "preload/output/report.h"
#include "preload/output/report_thread.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/critical.h"

#include <sys/single_threaded.h>

void _IO_list_lock(void), _IO_list_unlock(void), _IO_list_resetlock(void);

static __thread struct {
    uint64_t mask;
    bool is_under_way, has_masked, has_locked;
    bool is_bare; /* libc does nothing for it, so neither do its streams or the fallback arena */
} forking;

/* glibc locks its list of streams after these handlers, and a thread that holds that lock may be
 * waiting to allocate. So it is taken first; it is recursive.
 *
 * A lone thread needs no locks, and may be a signal handler that interrupted their holder. With
 * them, a handler that allocated would wait for ever, so signals are held back. */
static void prepare(bool is_bare)
{
    forking.is_under_way = true;
    forking.is_bare = is_bare;
    forking.has_locked = !__libc_single_threaded;
    forking.has_masked = forking.has_locked && !system_is_confined;
    if (forking.has_locked && !is_bare) _IO_list_lock();
    if (forking.has_masked) forking.mask = thread_hold_signals();
    if (!forking.has_locked) return;
    world_before_fork();
    collection_before_fork();
    if (!is_bare) fallback_before_fork();
    recording_before_fork();
    heap_before_fork();
    dispatch_before_fork();
}

static void unlock(bool is_child)
{
    if (forking.has_locked) {
        dispatch_after_fork();
        heap_after_fork(is_child);
        recording_after_fork();
        if (!forking.is_bare) fallback_after_fork(is_child);
        world_after_fork();
        if (!forking.is_bare) (is_child ? _IO_list_resetlock : _IO_list_unlock)();
    }
    if (forking.has_masked) thread_release_signals(forking.mask);
    forking.is_under_way = false;
}

static void before_fork(void)
{
    prepare(false);
}

static void after_fork_in_parent(void)
{
    unlock(false);
    collection_after_fork_in_parent();
}

/* After a bare fork, libc's records of threads are still the parent's. */
static void after_fork_in_child(void)
{
    bool may_start_threads = !forking.is_bare && !system_is_confined;
    if (!system_is_confined) {
        world_adopt();
        collection_after_fork_in_child(may_start_threads);
        heap_adopt();
        recording_adopt();
        statistics_start();
        ending_after_fork_in_child();
        own_signals_after_fork_in_child();
        report_after_fork_in_child();
        inspection_after_fork_in_child();
        report_thread_forget();
        roster_note_fork();
    }
    unlock(true);
    if (may_start_threads) report_thread_start();
}

bool forking_before_bare_fork(void)
{
    if (!lifecycle_has_started || forking.is_under_way || critical.is_inside ||
        fallback_is_interrupted() || system_is_confined || world_is_borrowed())
        return false;
    prepare(true);
    return true;
}

void forking_after_bare_fork(bool is_child)
{
    int saved_errno = errno;
    (is_child ? after_fork_in_child : after_fork_in_parent)();
    errno = saved_errno;
}

void forking_register_handlers(void)
{
    static atomic_bool is_registered;
    lifecycle_start();
    if (!atomic_exchange(&is_registered, true))
        NEXT(__register_atfork)(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
}
