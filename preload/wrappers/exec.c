/* The kernel would show a snapshot's child to the new program, with a SIGCHLD. So it is seen off
 * first, and other threads are kept from making another. A check would lose its evidence, so it
 * reports. The functions themselves are in jumps_x86_64.S. */
#include "collectors/cycle/collection.h"
#include "collectors/leaks/watch.h"
#include "preload/life/inspection.h"
#include "preload/life/roster.h"
#include "preload/linking/next.h"
#include "preload/output/report.h"
#include "preload/settings/settings.h"
#include "stackscan/roots/snapshot.h"

static void see_off_children(void *unused)
{
    (void)unused;
    inspection_end_child();
    report_await_snapshot();
    collection_finish(); /* not dropped, because the exec may fail, and fail again */
    if (tasks_count() > 1) snapshot_hold_off();
}

/* An exec that fails is often tried again at once, in the next folder. */
static void report_evidence(void)
{
    static _Atomic uint64_t reported_looks;
    struct watch_totals totals = watch_totals();
    if (!totals.watched.blocks || totals.looks == reported_looks || world_is_borrowed()) return;
    report_now("exec");
    reported_looks = watch_totals().looks;
}

static void *before_exec(enum next_index index, const char *file)
{
    if (settings_mode()->on_loss == LOST_IS_WATCHED && report_is_wanted()) report_evidence();
    bool collects_by_child = settings.collector && settings.collector->driver == DRIVEN_BY_CHILD;
    inspection_before_exec();
    if (collects_by_child || settings.report_signal || settings.report_interval ||
        inspection_has_child())
        world_enter(see_off_children, NULL);
    roster_note_exec(file);
    return next_find(index);
}

#define BEFORE(name, file, ...)                \
    void *before_##name(__VA_ARGS__);          \
    void *before_##name(__VA_ARGS__)           \
    {                                          \
        return before_exec(NEXT_##name, file); \
    }

BEFORE(execl, path, const char *path)
BEFORE(execle, path, const char *path)
BEFORE(execlp, file, const char *file)
BEFORE(execv, path, const char *path)
BEFORE(execve, path, const char *path)
BEFORE(execveat, path, __attribute__((unused)) int folder, const char *path)
BEFORE(execvp, file, const char *file)
BEFORE(execvpe, file, const char *file)
BEFORE(fexecve, NULL, void)
