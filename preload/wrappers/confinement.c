/* The calls that make Houki stand down (standing_down.h). */
#include "collectors/cycle/collection.h"
#include "preload/life/standing_down.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/wrappers/next_operators.h"
#include "preload/wrappers/system_call.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/roots/kernel_roots.h"

#include <linux/io_uring.h>
#include <linux/seccomp.h>
#include <stdarg.h>

/* Libraries ask what the kernel supports by passing a filter that is NULL. */
static bool installs_filter(long number, const long *arguments)
{
    if (number == SYS_prctl && (int)arguments[0] == PR_SET_SECCOMP)
        return arguments[1] == SECCOMP_MODE_STRICT || arguments[2];
    if (number != SYS_seccomp) return false;
    if ((int)arguments[0] == SECCOMP_SET_MODE_STRICT) return !(int)arguments[1] && !arguments[2];
    return (int)arguments[0] == SECCOMP_SET_MODE_FILTER && arguments[2];
}

void confinement_before_call(long number, const long *arguments)
{
    if (installs_filter(number, arguments)) {
        next_operators_settle();
        stand_down_for_seccomp();
    }
    if (number == SYS_chroot) stand_down_for_root((const char *)arguments[0]);
    if (number == SYS_prctl && (int)arguments[0] == PR_SET_SYSCALL_USER_DISPATCH) {
        thread_dispatch_is_programs = true;
        collection_end_tracking();
    }
}

/* Other rings show in /proc for as long as they exist. */
void confinement_after_call(long number, const long *arguments, long result)
{
    enum { IN_PROGRAMS_MEMORY = 1 << 14 }; /* IORING_SETUP_NO_MMAP, from Linux 6.5 */
    if (number == SYS_io_uring_setup && result >= 0 &&
        ((const struct io_uring_params *)arguments[1])->flags & IN_PROGRAMS_MEMORY)
        kernel_roots_have_unseen_ring = true;
}

EXPORT int prctl(int option, ...)
{
    long arguments[MACHINE_CALL_ARGUMENTS] = {option};
    va_list list;
    va_start(list, option);
    for (int i = 1; i <= 4; i++) arguments[i] = va_arg(list, long);
    va_end(list);
    confinement_before_call(SYS_prctl, arguments);
    privileges_before_call(SYS_prctl, arguments);
    int result = NEXT(prctl)(option, arguments[1], arguments[2], arguments[3], arguments[4]);
    privileges_after_call(SYS_prctl, arguments);
    return result;
}

EXPORT int chroot(const char *path)
{
    stand_down_for_root(path);
    return NEXT(chroot)(path);
}
