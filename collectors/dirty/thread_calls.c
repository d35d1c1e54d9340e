#include "collectors/dirty/thread_calls.h"

#include "collectors/dirty/dispatch.h"
#include "collectors/heap/span.h"
#include "stackscan/resume/call_site_x86_64.h"
#include "stackscan/resume/thread_hooks.h"

#include <linux/futex.h>
#include <linux/sched.h>

/* As glibc starts a thread. Its stack has room for a signal's frame, and its variables are fresh.
 */
enum {
    ORDINARY_THREAD = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SYSVSEM | CLONE_SIGHAND |
                      CLONE_THREAD | CLONE_SETTLS | CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID
};

struct new_thread {
    uintptr_t flags, stack_top, parents_id, childs_id, storage;
};

static struct new_thread describe(long number, const long *arguments)
{
    if (number == SYS_clone)
        return (struct new_thread){arguments[0], arguments[1], arguments[2], arguments[3],
                                   arguments[4]};
    const struct clone_args *given = (const struct clone_args *)arguments[0];
    if (arguments[1] < CLONE_ARGS_SIZE_VER0 || !system_can_read(given) ||
        !system_can_read(&given->tls))
        return (struct new_thread){0};
    return (struct new_thread){given->flags, given->stack + given->stack_size, given->parent_tid,
                               given->child_tid, given->tls};
}

static void arm_new_thread(ucontext_t *context)
{
    thread_hooks_on_context(context, false);
}

static bool start(ucontext_t *context, long number, const long *arguments)
{
    struct new_thread thread = describe(number, arguments);
    size_t room = call_site_room_for_clone(context);
    if (thread.flags != ORDINARY_THREAD || !room || !thread.stack_top ||
        heap_contains((char *)thread.stack_top - 1) || heap_contains((void *)thread.storage) ||
        heap_contains((void *)thread.parents_id) || heap_contains((void *)thread.childs_id) ||
        !system_can_read((char *)thread.stack_top - room))
        return false;
    ucontext_t *childs = call_site_copy_for_clone(context, thread.stack_top);
    uint64_t *mask = (uint64_t *)&childs->uc_sigmask;
    *mask = dispatch_program_mask(*mask);
    call_site_return(context, machine_program_counter(context),
                     call_site_clone(number, arguments, childs, arm_new_thread));
    return true;
}

/* The kernel marks the robust mutexes that a thread dies with, wherever they are. Only glibc's
 * threads have a list of them, and their id lies beside their variables, which are never watched.
 */
static bool leaves_nothing_to_kernel(void)
{
    struct robust_list_head *head = NULL;
    size_t size;
    return !system_call(SYS_get_robust_list, 0, &head, &size) && head &&
           (uintptr_t)head - machine_thread_pointer() < MACHINE_PAGE &&
           head->list.next == &head->list && !head->list_op_pending;
}

bool thread_calls_make(ucontext_t *context, long number, const long *arguments)
{
    if (number == SYS_clone || number == SYS_clone3) return start(context, number, arguments);
    if (number != SYS_exit || !leaves_nothing_to_kernel()) return false;
    dispatch_end_thread();
    for (;;) system_call(SYS_exit, arguments[0]);
}
