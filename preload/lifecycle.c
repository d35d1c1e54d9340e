#include "preload/lifecycle.h"

#include "collectors/collection.h"
#include "collectors/grace/sparing.h"
#include "collectors/heap/caches.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/heap.h"
#include "collectors/heap/space.h"
#include "collectors/known_blocks.h"
#include "collectors/leaks/keeping.h"
#include "collectors/leaks/tracking.h"
#include "collectors/leaks/watch.h"
#include "collectors/statistics.h"
#include "preload/claims.h"
#include "preload/ending.h"
#include "preload/fallback.h"
#include "preload/foreign.h"
#include "preload/forking.h"
#include "preload/keep_rules.h"
#include "preload/known_libraries.h"
#include "preload/process.h"
#include "preload/report/report.h"
#include "preload/report/reporter.h"
#include "preload/report/suppressions.h"
#include "preload/routing.h"
#include "preload/settings.h"
#include "preload/standing_down.h"
#include "stackscan/backtrace.h"
#include "stackscan/helper_thread.h"
#include "stackscan/imports.h"
#include "stackscan/linux/message.h"

#include <errno.h>
#include <sys/auxv.h>

extern char __ehdr_start[] HIDDEN, _end[] HIDDEN;

bool lifecycle_has_started, lifecycle_is_loaded;

/* With neither tracker, arming fails each time, and every cycle is done with the world stopped. */
static const struct tracker *choose_tracker(void)
{
    const struct tracker *asked = settings.tracker;
    settings.tracker = asked && settings.collector->tracker ? asked : settings.collector->tracker;
    if (!settings.tracker || settings.tracker->is_available()) return settings.tracker;
    const struct tracker *other = trackers[trackers[0] == settings.tracker];
    if (other->is_available() && asked)
        message_print("the %s tracker does not work here; using %s", asked->name, other->name);
    return settings.tracker = other;
}

static void before_cycle(void)
{
    stand_down_if_needed();
    if (!statistics.stood_down) keep_rules_apply();
}

/* The watch has a trigger of its own. */
static void start_collecting(void)
{
    struct trigger_policy policy = settings.policy;
    sparing_start(settings.grace);
    cycle_ignores_requests = settings.ignores_requests;
    if (settings.mode == MODE_QUARANTINE) space_add_quarantine();
    if (settings.mode == MODE_CHECK) {
        settings.collector = &watching_collector;
        watch_start(policy.least_growth);
        policy.least_growth = SIZE_MAX;
    }
    collection_start((struct collection_setup){settings.collector, choose_tracker(), policy,
                                               route_start_thread, before_cycle});
}

static void start_heap(void)
{
    heap_start();
    heap.has_odd_pointers = settings.has_odd_pointers;
    known_blocks_are_listed = settings.lists_known_blocks;
    known_libraries_start();
    if (settings.keep) keeping_start();
    if (report_is_wanted() || settings.keep) {
        tracking_depth = settings.stack_depth;
        backtrace_skip_code(__ehdr_start, _end);
    }
    if (report_is_wanted() && settings.suppressions) suppressions_load_file(settings.suppressions);
    bool only_frees = settings.mode == MODE_COLLECT || settings.mode == MODE_REPORT;
    bool must_see_each_block = settings.keep || settings.mode == MODE_CHECK;
    caches_allow_fast_paths(must_see_each_block ? FAST_MALLOC_NONE
                            : tracking_depth    ? FAST_MALLOC_TRACKED
                                                : FAST_MALLOC_PLAIN,
                            only_frees || settings.has_error);
    if (settings.mode != MODE_REPORT && !settings.has_error) start_collecting();
}

void lifecycle_start_now(void)
{
    static struct region library;
    imports_bind_to_libc();
    int saved_errno = errno;
    lifecycle_has_started = true;
    process_name();
    settings_read(getauxval(AT_SECURE) ? NULL : process_environment());
    region_adopt(&library, __ehdr_start, _end);
    footprint_set_limit(settings.max_heap);
    statistics_start();
    world_start();
    foreign_start();
    stand_down_note_start();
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
    lifecycle_start(); /* even errno is reached through an import */
    int saved_errno = errno;
    forking_register_handlers();
    if (tracking_depth || settings.collector->driver == DRIVEN_BY_HELPER) helper_thread_prepare();
    if (tracking_depth) {
        route_begin_own_work();
        report_prepare();
        route_end_own_work();
    }
    lifecycle_is_loaded = true;
    if (settings.mode != MODE_OFF && foreign_serves_malloc())
        stand_down_for(OBSTACLE_SECOND_ALLOCATOR);
    ending_prepare();
    reporter_start();
    claims_start();
    errno = saved_errno;
}
