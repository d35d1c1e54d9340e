/* Calls that change what only the calling thread may do, or that need it to be the only one.
 * Houki's threads leave before them, and those that come back inherit the change. Otherwise they
 * would keep what the program has given up, or lack what glibc takes every thread to have. */
#include "collectors/cycle/collection.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/output/report_thread.h"
#include "preload/wrappers/system_call.h"
#include "stackscan/linux/tasks.h"
#include "stackscan/stop/helper_thread.h"

#include <sys/syscall.h>

/* No thread can be started after a change of PID namespace, so for that they stay if they may. */
static bool concerns_one_thread(long number, const long *arguments)
{
    int first = (int)arguments[0];
    switch (number) {
    case SYS_prctl:
        return first == PR_SET_KEEPCAPS || first == PR_SET_SECUREBITS || first == PR_CAPBSET_DROP ||
               first == PR_SET_NO_NEW_PRIVS;
    case SYS_setns: return (int)arguments[1] != CLONE_NEWPID;
    case SYS_unshare: return first & (CLONE_NEWUSER | CLONE_THREAD | CLONE_SIGHAND | CLONE_VM);
    case SYS_capset:
    case SYS_landlock_restrict_self:
    case SYS_setuid:
    case SYS_setgid:
    case SYS_setreuid:
    case SYS_setregid:
    case SYS_setresuid:
    case SYS_setresgid:
    case SYS_setgroups: return true;
    default: return false;
    }
}

static bool may_choose_pid_namespace(long number, const long *arguments)
{
    if (number == SYS_unshare) return arguments[0] & CLONE_NEWPID;
    return number == SYS_setns && (!(int)arguments[1] || arguments[1] & CLONE_NEWPID);
}

/* The thread that exits may be the program's last. */
void privileges_before_call(long number, const long *arguments)
{
    if (may_choose_pid_namespace(number, arguments)) tasks_may_have_left_namespace = true;
    if (number == SYS_exit) {
        helper_threads_watch_for_end();
        collection_dismiss_helper(false);
        report_thread_before_thread_exit();
    } else if (concerns_one_thread(number, arguments)) {
        collection_dismiss_helper(false);
        report_thread_dismiss();
    }
}

void privileges_after_call(long number, const long *arguments)
{
    if (concerns_one_thread(number, arguments)) report_thread_recall();
}

static int after(long number, const long *arguments, int result)
{
    privileges_after_call(number, arguments);
    return result;
}

EXPORT int capset(void *header, const void *data)
{
    const long arguments[] = {(long)header, (long)data};
    privileges_before_call(SYS_capset, arguments);
    return after(SYS_capset, arguments, NEXT(capset)(header, data));
}

EXPORT int setns(int descriptor, int kind)
{
    const long arguments[] = {descriptor, kind};
    privileges_before_call(SYS_setns, arguments);
    return after(SYS_setns, arguments, NEXT(setns)(descriptor, kind));
}

EXPORT int unshare(int flags)
{
    const long arguments[] = {flags, 0, 0};
    closing_before_call(SYS_unshare, arguments);
    privileges_before_call(SYS_unshare, arguments);
    return after(SYS_unshare, arguments, NEXT(unshare)(flags));
}
