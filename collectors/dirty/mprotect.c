/* Tracks writes by making the heap read-only and catching the faults, on any kernel since 5.11.
 * protection.h keeps the pages, dispatch.h the threads and traps.h the handlers. At the first thing
 * that it does not understand, it opens every page and stops being trusted. */
#include "collectors/dirty/tracker.h"

#include "collectors/dirty/dispatch.h"
#include "collectors/dirty/protection.h"
#include "collectors/dirty/traps.h"
#include "stackscan/linux/proc.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/helper_thread.h"

#include <sys/resource.h>

/* exec would not keep that, once a trap stood in. */
static bool ignores(int number)
{
    struct signal_action action = {0};
    system_signal_action(number, NULL, &action);
    return system_action_ignores(&action);
}

/* Read-only pages do not count against it, so there might be no room to open them again. */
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

/* A debugger would stop at every fault, and Go checks that handlers run on its own stacks.
 * What each thread needs is kept in its own variables. */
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
