/* The kernel would show a snapshot's child to the new program, with a SIGCHLD. So it is seen off
 * first, and other threads are kept from making another. The functions themselves are in
 * jumps_x86_64.S. */
#include "collectors/collection.h"
#include "preload/next.h"
#include "preload/report/report.h"
#include "preload/settings.h"
#include "stackscan/snapshot.h"

static void see_off_children(void *unused)
{
    (void)unused;
    report_await_snapshot();
    collection_finish(); /* not dropped, because the exec may fail, and fail again */
    if (tasks_count() > 1) snapshot_hold_off();
}

static void *before_exec(enum next_index index)
{
    bool collects_by_child = settings.collector && settings.collector->driver == DRIVEN_BY_CHILD;
    if (collects_by_child || settings.report_signal || settings.report_interval)
        world_enter(see_off_children, NULL);
    return next_find(index);
}

#define BEFORE(name)                     \
    void *before_##name(void);           \
    void *before_##name(void)            \
    {                                    \
        return before_exec(NEXT_##name); \
    }

BEFORE(execl)
BEFORE(execle)
BEFORE(execlp)
BEFORE(execv)
BEFORE(execve)
BEFORE(execveat)
BEFORE(execvp)
BEFORE(execvpe)
BEFORE(fexecve)
