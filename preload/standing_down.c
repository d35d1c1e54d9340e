#include "preload/standing_down.h"

#include "collectors/collection.h"
#include "collectors/dirty/dispatch.h"
#include "collectors/statistics.h"
#include "preload/claims.h"
#include "preload/ending.h"
#include "preload/fallback.h"
#include "preload/foreign.h"
#include "preload/lifecycle.h"
#include "preload/report/reporter.h"
#include "preload/settings.h"
#include "stackscan/linux/sidecar.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/tasks.h"

#include <sys/prctl.h>

static bool started_without_filter;

static void stand_down(void *reason)
{
    collection_stand_down(*(enum obstacle *)reason);
}

void stand_down_for(enum obstacle reason)
{
    lifecycle_start();
    if (!statistics.stood_down && settings.mode != MODE_OFF) world_enter(stand_down, &reason);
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
    collection_dismiss_helper(true);
    reporter_dismiss();
    ending_write_everything_early("seccomp");
    claims_release();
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

/* The sidecar's root is its own. */
static void try_root_in_sidecar(void *trial)
{
    sidecar_run(try_root, trial);
}

void stand_down_for_root(const char *path)
{
    struct trial trial = {path, false};
    lifecycle_start();
    if (!settings.is_excluded) world_enter(try_root_in_sidecar, &trial);
    if (!trial.loses_proc) return;
    stand_down_for(OBSTACLE_NO_PROC);
    ending_write_everything_early("chroot");
    claims_release();
}

static bool has_filter(void)
{
    return system_call(SYS_prctl, PR_GET_SECCOMP) > 0;
}

void stand_down_note_start(void)
{
    started_without_filter = !has_filter();
}

/* A filter that went in without libc has allowed the few calls so far, and may allow no others. */
void stand_down_if_needed(void)
{
    if (started_without_filter && has_filter()) {
        collection_stand_down(OBSTACLE_SECCOMP);
        confine(NULL);
    } else if (foreign_is_glibc_in_use()) {
        collection_stand_down(OBSTACLE_SECOND_ALLOCATOR);
    }
}
