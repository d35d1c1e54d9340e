/* Forks that run no handlers: see forking.h. */
#include "collectors/cycle/collection.h"
#include "preload/life/forking.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/wrappers/system_call.h"
#include "stackscan/roots/kernel_roots.h"

#include <stdarg.h>
#include <sys/syscall.h>

/* A child that shares descriptors could not read /proc unnoticed. */
static bool is_plain_fork(unsigned long flags)
{
    return !(flags & (CLONE_VM | CLONE_VFORK | CLONE_FILES | CLONE_SETTLS));
}

bool cloning_before_call(long number, const long *arguments)
{
    return (number == SYS_fork || (number == SYS_clone && is_plain_fork(arguments[0]))) &&
           forking_before_bare_fork();
}

EXPORT pid_t _Fork(void)
{
    typeof(_Fork) *next = NEXT(_Fork);
    bool is_prepared = forking_before_bare_fork();
    pid_t child = next();
    if (is_prepared) forking_after_bare_fork(!child);
    return child;
}

struct start {
    int (*run)(void *);
    void *argument;
};

static int start_child(void *argument)
{
    struct start start = *(struct start *)argument;
    forking_after_bare_fork(true);
    return start.run(start.argument);
}

/* A process that shares this one's memory is never stopped, so it cannot take part in tracking. */
static void note_sharing(int flags)
{
    if (flags & CLONE_THREAD && !(flags & CLONE_FILES)) kernel_roots_have_many_tables = true;
    if ((flags & (CLONE_VM | CLONE_THREAD | CLONE_VFORK)) != CLONE_VM) return;
    threads_share_storage = true;
    collection_end_tracking();
}

EXPORT int clone(int (*run)(void *), void *stack, int flags, void *argument, ...)
{
    va_list list;
    va_start(list, argument);
    void *parent_id = va_arg(list, void *), *storage = va_arg(list, void *),
         *child_id = va_arg(list, void *);
    va_end(list);
    typeof(clone) *next = NEXT(clone);
    note_sharing(flags);
    if (!run || !is_plain_fork(flags) || !forking_before_bare_fork())
        return next(run, stack, flags, argument, parent_id, storage, child_id);
    int child = next(start_child, stack, flags, &(struct start){run, argument}, parent_id, storage,
                     child_id);
    forking_after_bare_fork(false);
    return child;
}
