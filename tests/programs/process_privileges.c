/* Namespaces and capabilities, which concern one thread. Where the machine refuses the first step,
 * a case only churns. */
#include "tests/programs/kit/kit.h"

#include <linux/capability.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { NOBODY = 65534 };

#define WITH_REPORTER                                        \
    .proof = PROOF_NO_STATISTICS, .skips_ignore_free = true, \
    .settings =                                              \
        "HOUKI_REPORT=/dev/null HOUKI_REPORT_SIGNAL=USR1 HOUKI_MIN_HEAP=256K HOUKI_GROWTH=0"

static void expect_first_process(void)
{
    EXPECT(getpid() == 1);
    syscall(SYS_exit_group, 0);
}

CASE(first_child_in_a_new_pid_namespace_is_the_programs)
{
    churn_mb(4);
    bool has_namespace = !unshare(CLONE_NEWPID);
    EXPECT(!has_namespace || !chroot("/") || errno == EPERM);
    churn();
    if (has_namespace) in_child(expect_first_process);
}

/* The kernel gives EINVAL to a process with more than one thread. */
static void enter_user_namespace(void)
{
    churn_mb(8);
    EXPECT(!unshare(CLONE_NEWUSER) || errno != EINVAL);
    churn();
}

CASE(new_user_namespace, .proof = PROOF_NO_STATISTICS)
{
    enter_user_namespace();
}

CASE(new_user_namespace_with_reports, WITH_REPORTER)
{
    enter_user_namespace();
}

/* glibc aborts if setgid succeeds in one thread and fails in another. */
CASE(capabilities_are_kept_across_setuid, .proof = PROOF_NO_STATISTICS)
{
    struct __user_cap_header_struct header = {_LINUX_CAPABILITY_VERSION_3, 0};
    struct __user_cap_data_struct kept[2] = {{1 << CAP_SETGID, 1 << CAP_SETGID, 0}};
    churn_mb(8);
    EXPECT(!prctl(PR_SET_KEEPCAPS, 1));
    bool was_root = !geteuid() && !setuid(NOBODY);
    churn_mb(8);
    EXPECT(!was_root || (!syscall(SYS_capset, &header, kept) && !setgid(NOBODY)));
    churn_mb(8);
}

CASE(last_thread_exits_by_itself, WITH_REPORTER)
{
    churn_mb(8);
    syscall(SYS_exit, 0);
}

static void *end_at_once(void *unused)
{
    return unused;
}

/* The reporter's new thread gets a stack that one of the program's has left. */
static void leave_stacks_and_change_privileges(void)
{
    pthread_t threads[3];
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 256 << 10);
    for (int i = 0; i < COUNT_OF(threads); i++)
        EXPECT(!pthread_create(&threads[i], &small, end_at_once, NULL));
    for (int i = 0; i < COUNT_OF(threads); i++) join(threads[i]);
    EXPECT(!usleep(500) && !prctl(PR_SET_KEEPCAPS, 0));
}

CASE(threads_come_back_during_cycles, WITH_REPORTER, .uses_both_trackers = true)
{
    while_churning(leave_stacks_and_change_privileges);
}
