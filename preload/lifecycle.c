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
#include "preload/forking.h"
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
    if (settings.has_error) collection_stand_down(OBSTACLE_BAD_SETTING);
    if (settings.mode == MODE_OFF)
        fallback_serve_all();
    else
        start_heap();
    errno = saved_errno;
}

/* What libc and libunwind allocate here is held only by Houki's data, which is not a root. */
__attribute__((constructor)) static void on_load(void)
{
    int saved_errno = errno;
    forking_register_handlers();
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
