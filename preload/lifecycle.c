#include "preload/lifecycle.h"

#include "collectors/collection.h"
#include "collectors/heap/caches.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/heap.h"
#include "collectors/leaks/tracking.h"
#include "collectors/statistics.h"
#include "preload/claims.h"
#include "preload/ending.h"
#include "preload/fallback.h"
#include "preload/process.h"
#include "preload/report/report.h"
#include "preload/report/reporter.h"
#include "preload/report/suppressions.h"
#include "preload/routing.h"
#include "preload/settings.h"
#include "preload/wrappers/next.h"
#include "stackscan/backtrace.h"

#include <errno.h>
#include <sys/auxv.h>

extern char __ehdr_start[] HIDDEN, _end[] HIDDEN;

bool lifecycle_has_started;

static void start_heap(void)
{
    heap_start();
    if (settings.report.kind != DESTINATION_NONE) {
        tracking_depth = settings.stack_depth;
        backtrace_skip_code(__ehdr_start, _end);
        if (*settings.suppressions) suppressions_load_file(settings.suppressions);
    }
    caches_allow_fast_paths(!tracking_depth,
                            settings.mode != MODE_IGNORE_FREE || settings.has_error);
    if (settings.mode != MODE_REPORT && !settings.has_error)
        collection_start(settings.collector, settings.policy);
}

void lifecycle_start_now(void)
{
    static struct region library;
    int saved_errno = errno;
    lifecycle_has_started = true;
    process_name();
    settings_read(getauxval(AT_SECURE) ? NULL : process_environment());
    region_adopt(&library, __ehdr_start, _end);
    footprint_set_limit(settings.max_heap);
    statistics_start();
    world_start();
    if (settings.mode == MODE_OFF)
        fallback_serve_all();
    else
        start_heap();
    errno = saved_errno;
}

static void before_fork(void)
{
    world_before_fork();
    fallback_before_fork();
    tracking_before_fork();
    heap_before_fork();
}

static void after_fork(bool is_child)
{
    heap_after_fork(is_child);
    tracking_after_fork(is_child);
    fallback_after_fork(is_child);
    world_after_fork(is_child);
}

static void after_fork_in_parent(void)
{
    after_fork(false);
}

static void after_fork_in_child(void)
{
    statistics_start();
    ending_after_fork_in_child();
    report_after_fork_in_child();
    after_fork(true);
    reporter_start();
}

void lifecycle_register_fork_handlers(void)
{
    static atomic_bool is_registered;
    lifecycle_start();
    if (!atomic_exchange(&is_registered, true))
        NEXT(__register_atfork)(before_fork, after_fork_in_parent, after_fork_in_child, NULL);
}

/* What libc and libunwind allocate here is held only by Houki's data, which is not a root. */
__attribute__((constructor)) static void on_load(void)
{
    int saved_errno = errno;
    lifecycle_register_fork_handlers();
    next_find_all();
    if (tracking_depth) {
        route_begin_own_work();
        report_prepare();
        route_end_own_work();
    }
    ending_prepare();
    reporter_start();
    claims_start();
    errno = saved_errno;
}
