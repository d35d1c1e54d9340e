/* Tracks writes by making the heap read-only and catching the faults, on any kernel since 5.11.
 *
 * Catching the program's own writes is the easy part. Three things would go wrong unseen:
 *
 *   - The kernel does not fault when it writes to a read-only buffer, but fails the call. So every
 *     system call is trapped, and the buffers that it may write are opened first (call_effects.h).
 *   - A fault in a thread that blocks SIGSEGV kills the process. So no thread really blocks it, and
 *     each remembers whether the program thinks that it does (dispatch.h).
 *   - The program may have handlers of its own for SIGSEGV and SIGSYS. Houki's stand in for them,
 *     and pass on what is not theirs (traps.h).
 *
 * protection.h knows which units are read-only. At the first thing that the tracker does not
 * understand, it gives up: it opens every page, and the cycle is finished with the world stopped.
 */
#include "collectors/dirty/tracker.h"

#include "collectors/dirty/dispatch.h"
#include "collectors/dirty/protection.h"
#include "collectors/dirty/traps.h"
#include "stackscan/linux/proc.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/helper_thread.h"

#include <sys/resource.h>

/* A program that is started by exec inherits an ignored signal, but not a handled one. So while
 * Houki's handler stands in for "ignore", an exec would lose that. */
static bool ignores(int number)
{
    struct signal_action action = {0};
    system_signal_action(number, NULL, &action);
    return system_action_ignores(&action);
}

/* Read-only pages do not count against RLIMIT_DATA. The program could use up the room that
 * protecting the heap has made, and the pages could then not be opened again. */
static bool has_data_limit(void)
{
    struct rlimit limit = {0};
    return system_call(SYS_prlimit64, 0, RLIMIT_DATA, NULL, &limit) ||
           limit.rlim_cur != RLIM_INFINITY;
}

/* Only a lone thread can be relied on to remove the traps before it starts a program. */
static bool has_one_thread(const struct world *world)
{
    int count = 0;
    for (size_t i = 0; i < world->thread_count; i++) count += world_thread(world, i) != NULL;
    return count - helper_threads_count() == 1;
}

/* Whether this program can be tracked at all. A debugger would stop at every fault, and Go checks
 * that handlers run on its own stacks. The tracker keeps each thread's state in thread-local
 * variables, so no two threads may share those. */
static bool is_welcome(const struct world *world)
{
    uint64_t tracer = 1;
    proc_read_field("/proc/self/status", "TracerPid:", 10, &tracer);
    return !tracer && thread_hooks && !threads_need_alternate_stack() &&
           !thread_dispatch_is_programs && !threads_share_storage && !ignores(SIGSEGV) &&
           (!ignores(SIGSYS) || has_one_thread(world)) && !has_data_limit();
}

static bool arm(const struct world *world)
{
    if (!is_welcome(world)) return false;
    dispatch_prepare(world);
    traps_install(world);
    protection_begin();
    return true;
}

static void disarm(const struct world *world)
{
    (void)world;
    protection_end();
    traps_remove();
}

static void after_fork_in_child(void)
{
    protection_after_fork_in_child();
    dispatch_after_fork_in_child();
    traps_remove();
}

const struct tracker mprotect_tracker = {
    "mprotect",
    true,
    dispatch_start,
    arm,
    disarm,
    protection_take_written,
    protection_unwatch,
    protection_is_on,
    protection_end,
    after_fork_in_child,
};
