/* Namespaces and capabilities, which concern one thread. Where the machine refuses the first step,
 * a case only churns. */
#define HOUKI_WEAK
#include "preload/houki.h"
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

static pthread_t main_thread;

static void *outlive_main(void *exits_by_itself)
{
    join(main_thread);
    churn_mb(8);
    if (exits_by_itself) syscall(SYS_exit, 0);
    return NULL;
}

CASE(last_thread_exits_by_itself_after_main, WITH_REPORTER)
{
    main_thread = pthread_self();
    spawn(outlive_main, &main_thread);
    pthread_exit(NULL);
}

/* glibc still counts main, and so does not end the process. */
CASE(main_exits_by_itself_before_the_last_thread, WITH_REPORTER)
{
    main_thread = pthread_self();
    spawn(outlive_main, NULL);
    syscall(SYS_exit, 0);
}

/* The new thread for reports gets a stack that one of the program's has left. */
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

static void *change_privileges(void *unused)
{
    for (;;) EXPECT(!prctl(PR_SET_KEEPCAPS, 0));
    return unused;
}

static void expect_collecting(void)
{
    struct houki_statistics statistics;
    houki_collect();
    houki_read_statistics(&statistics, sizeof statistics);
    EXPECT(statistics.collections > 0);
    syscall(SYS_exit_group, 0);
}

CASE(a_child_forked_while_threads_come_back_collects, WITH_REPORTER, .needs_houki = true)
{
    spawn(change_privileges, NULL);
    for (int i = 0; i < 30; i++) in_child(expect_collecting);
    syscall(SYS_exit_group, 0);
}
