#include "preload/life/standing_down.h"

#include "collectors/cycle/collection.h"
#include "collectors/cycle/statistics.h"
#include "collectors/dirty/dispatch.h"
#include "preload/fallback/fallback.h"
#include "preload/life/ending.h"
#include "preload/life/inspection.h"
#include "preload/life/lifecycle.h"
#include "preload/life/own_signals.h"
#include "preload/linking/foreign.h"
#include "preload/output/report_thread.h"
#include "preload/settings/settings.h"
#include "stackscan/linux/hidden_process.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/tasks.h"

static void stand_down(void *reason)
{
    collection_stand_down(*(enum obstacle *)reason);
}

void stand_down_for(enum obstacle reason)
{
    lifecycle_start();
    if (!statistics.stood_down && !settings_mode()->has_no_heap) world_enter(stand_down, &reason);
}

static void confine(void *unused)
{
    (void)unused;
    system_is_confined = true;
}

/* Starting jemalloc makes system calls. */
void stand_down_for_seccomp(void)
{
    if (system_is_confined) return;
    stand_down_for(OBSTACLE_SECCOMP);
    if (world_is_borrowed()) return;
    inspection_refuse(INSPECTION_SECCOMP);
    collection_dismiss_helper(true);
    report_thread_dismiss();
    ending_write_everything_early("seccomp");
    own_signals_release();
    fallback_start();
    dispatch_await_disarming();
    if (!world_enter(confine, NULL)) confine(NULL);
}

struct trial {
    const char *path;
    bool loses_proc;
};

static void try_root(void *argument)
{
    struct trial *trial = argument;
    trial->loses_proc = !system_call(SYS_chroot, trial->path) && tasks_count() < 0;
}

/* The hidden process's root is its own. */
static void try_root_in_hidden_process(void *trial)
{
    hidden_process_run(try_root, trial);
}

void stand_down_for_root(const char *path)
{
    struct trial trial = {path, false};
    lifecycle_start();
    if (!settings.is_excluded) world_enter(try_root_in_hidden_process, &trial);
    if (!trial.loses_proc) return;
    stand_down_for(OBSTACLE_NO_PROC);
    ending_write_everything_early("chroot");
    own_signals_release();
}

/* A filter that went in without libc has allowed the few calls so far, and may allow no others. */
void stand_down_if_needed(void)
{
    if (system_has_programs_filter()) {
        collection_stand_down(OBSTACLE_SECCOMP);
        confine(NULL);
    } else if (foreign_is_glibc_in_use()) {
        collection_stand_down(OBSTACLE_SECOND_ALLOCATOR);
    }
}
