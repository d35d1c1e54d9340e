#include "preload/life/lifecycle.h"

#include "collectors/cycle/collection.h"
#include "collectors/cycle/statistics.h"
#include "collectors/heap/cache_table.h"
#include "collectors/heap/footprint.h"
#include "collectors/heap/heap.h"
#include "collectors/heap/space.h"
#include "collectors/heap/watcher.h"
#include "collectors/keep/grace/sparing.h"
#include "collectors/keep/known_blocks.h"
#include "collectors/keep/rules.h"
#include "collectors/leaks/recording.h"
#include "collectors/leaks/watch.h"
#include "preload/fallback/fallback.h"
#include "preload/fallback/own_work.h"
#include "preload/life/ending.h"
#include "preload/life/forking.h"
#include "preload/life/inspection.h"
#include "preload/life/own_signals.h"
#include "preload/life/roster.h"
#include "preload/life/standing_down.h"
#include "preload/linking/foreign.h"
#include "preload/linking/hooks.h"
#include "preload/linking/known_libraries.h"
#include "preload/names/keep_patterns.h"
#include "preload/names/suppression_files.h"
#include "preload/output/report.h"
#include "preload/output/report_thread.h"
#include "preload/settings/process.h"
#include "preload/settings/settings.h"
#include "stackscan/frames/backtrace.h"
#include "stackscan/glibc/imports.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/helper_thread.h"

#include <errno.h>
#include <sys/auxv.h>

extern char __ehdr_start[] HIDDEN, _end[] HIDDEN;

bool lifecycle_has_started;

/* With neither tracker, arming fails each time, and every cycle is done with the world stopped. A
 * filter that the process has inherited may kill it for userfaultfd, so the spare goes first there.
 */
static const struct tracker *choose_tracker(void)
{
    const struct tracker *asked = settings.tracker, *spare = settings.collector->spare_tracker;
    const struct tracker *usual =
        spare && system_started_with_filter() ? spare : settings.collector->tracker;
    settings.tracker = asked && usual ? asked : usual;
    if (!settings.tracker || settings.tracker->is_available()) return settings.tracker;
    const struct tracker *other = trackers[trackers[0] == settings.tracker];
    if (other->is_available() && asked)
        message_print("the %s tracker does not work here; using %s", asked->name, other->name);
    return settings.tracker = other;
}

static void before_cycle(void)
{
    stand_down_if_needed();
    if (!statistics.stood_down) keep_patterns_apply();
}

/* The watch has a trigger of its own. */
static void start_collecting(void)
{
    struct trigger_policy policy = settings.policy;
    policy.counts_freed_blocks = settings_mode()->on_free != FREE_REUSES;
    sparing_start(settings.grace);
    central.is_read_while_changing = settings.collector->tracker;
    cycle_ignores_requests = settings.ignores_requests;
    if (settings_mode()->on_free == FREE_QUARANTINES) space_add_quarantine();
    if (settings_mode()->on_loss == LOST_IS_WATCHED) {
        settings.collector = &watching_collector;
        watch_start(policy.least_growth);
        policy.least_growth = SIZE_MAX;
    }
    const struct tracker *spare = settings.tracker ? NULL : settings.collector->spare_tracker;
    const struct tracker *tracker = choose_tracker();
    collection_start((struct collection_setup){
        .collector = settings.collector,
        .full_collector = &lazy_collector,
        .tracker = tracker,
        .spare_tracker = spare && spare != tracker && spare->is_available() ? spare : NULL,
        .plain_stop_bytes = settings.plain_stop,
        .policy = policy,
        .start_thread = own_work_start_thread,
        .before_cycle = before_cycle,
        .on_garbage = recording_note_garbage,
    });
}

static void start_heap(void)
{
    heap_start();
    watcher_start(hooks_find_madvise);
    heap.has_odd_pointers = settings.has_odd_pointers;
    known_blocks_are_listed = settings.lists_known_blocks;
    known_libraries_start();
    if (settings.keep) keep_rules_start();
    if (report_is_wanted() || settings.keep) {
        recording_depth = settings.stack_depth;
        backtrace_skip_code(__ehdr_start, _end);
    }
    if (report_is_wanted()) suppression_files_load();
    bool only_frees =
        settings_mode()->on_free == FREE_REUSES && settings_mode()->on_loss != LOST_IS_WATCHED;
    bool must_see_each_block = settings.keep || settings_mode()->on_loss == LOST_IS_WATCHED;
    cache_table_allow_fast_paths(must_see_each_block ? FAST_MALLOC_NONE
                                 : recording_depth   ? FAST_MALLOC_RECORDED
                                                     : FAST_MALLOC_PLAIN,
                                 only_frees || settings.has_error);
    if (mode_collects(settings_mode()) && !settings.has_error) start_collecting();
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
    system_note_start();
    if (settings.has_error) collection_stand_down(OBSTACLE_BAD_SETTING);
    if (settings_mode()->has_no_heap)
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
    roster_note_start();
    forking_register_handlers();
    if (recording_depth || settings.collector->driver == DRIVEN_BY_HELPER) helper_thread_prepare();
    if (recording_depth) {
        own_work_begin();
        report_prepare();
        own_work_end();
    }
    keep_patterns_start();
    if (!settings_mode()->has_no_heap && foreign_serves_malloc()) {
        stand_down_for(OBSTACLE_SECOND_ALLOCATOR);
        inspection_refuse(INSPECTION_SECOND_ALLOCATOR);
    }
    if (recording_depth) own_work_begin();
    ending_prepare();
    if (recording_depth) own_work_end();
    report_thread_start();
    own_signals_start();
    inspection_start();
    errno = saved_errno;
}
