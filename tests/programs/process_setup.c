/* What daemons, shells and sandboxes do to their own process. */
#include "tests/programs/kit/kit.h"

#include <fcntl.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/wait.h>

CASE(daemon_setup)
{
    enum { FIRST_FILE = 3, FILES = 32 };
    spawn(idle, NULL);
    churn_mb(8);
    for (int number = 1; number < NSIG; number++) signal(number, SIG_DFL);
    closefrom(FIRST_FILE);
    for (int i = 0; i < FILES; i++) EXPECT(memfd_create("data", 0) == FIRST_FILE + i);
    churn();
    for (int i = 0; i < FILES; i++) {
        struct stat after;
        EXPECT(!fstat(FIRST_FILE + i, &after) && after.st_size == 0);
    }
    EXPECT(wait(NULL) == -1 && errno == ECHILD);
}

/* The way that a shell redirects: close a descriptor, and count on getting it back. */
static void reopen_lowest(void)
{
    EXPECT(!close(STDIN_FILENO) && open("/dev/null", O_RDONLY) == STDIN_FILENO);
    for (int next = 3; next <= 4; next++) EXPECT(dup(STDIN_FILENO) == next);
    EXPECT(!close(3) && !close(4));
}

CASE(lowest_descriptor, OFTEN_STOPPED)
{
    while_churning(reopen_lowest);
}

CASE(descriptors_exhausted, .skip_reason = "no_descriptors")
{
    void *volatile slots[MANY];
    spawn(idle, NULL);
    EXPECT(!setrlimit(RLIMIT_NOFILE, &(struct rlimit){64, 64}));
    while (dup(STDIN_FILENO) >= 0) continue;
    EXPECT(errno == EMFILE);
    canaries_fill(slots);
    churn_mb(6);
    canaries_verify(slots);

    closefrom(3);
    churn();
    canaries_verify(slots);
}

/* Root would be let into /proc regardless. The change fails, harmlessly, for any other user. */
static void become_user(uid_t user)
{
    EXPECT(!seteuid(user) || errno == EPERM || errno == EINVAL);
}

/* Such a process may not open its own pagemap or mem. */
CASE(not_dumpable)
{
    enum { NOBODY = 65534 };
    uid_t user = geteuid();
    spawn_until_blocked(idle, NULL);
    become_user(NOBODY);
    EXPECT(!prctl(PR_SET_DUMPABLE, 0));
    canaries_hold_in(map(MB, MAP_PRIVATE));
    become_user(user);
}

/* glibc broadcasts these to every thread with the signal that also stops the world. */
static void set_identity(void)
{
    EXPECT(!setuid(getuid()) && !setgid(getgid()));
}

CASE(setuid_with_threads)
{
    spawn(idle, NULL);
    while_churning(set_identity);
}

/* glibc installs its own handler for that signal when the first thread starts. */
CASE(first_thread_after_collections)
{
    churn_mb(8);
    while_churning(set_identity);
}

#define ALLOW(call) \
    BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_##call, 0, 1), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)

/* The filter allows what a plain allocator needs. The collector may stop reclaiming. */
CASE(seccomp_sandbox, .proof = PROOF_NO_STATISTICS)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        ALLOW(write),
        ALLOW(brk),
        ALLOW(mmap),
        ALLOW(munmap),
        ALLOW(mremap),
        ALLOW(mprotect),
        ALLOW(madvise),
        ALLOW(futex),
        ALLOW(clock_gettime),
        ALLOW(exit_group),
        BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS),
    };
    void *volatile block = canary();
    churn_mb(4);
    EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    EXPECT(
        !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules}));
    churn_mb(8);
    EXPECT(is_intact(block));
}

#define FORBID(call) \
    BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_##call, 0, 1), BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS)

static useconds_t delay;

static void *leak_on(void *unused)
{
    for (;;) churn_mb(1);
    return unused;
}

static void filter_every_thread(void)
{
    struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0), FORBID(prctl),
                                  FORBID(sigaltstack), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)};
    EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    spawn(leak_on, NULL);
    usleep(delay);
    EXPECT(!syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC,
                    &(struct sock_fprog){COUNT_OF(rules), rules}));
    usleep(1000);
}

/* Other threads must have put the write tracker off before the filter goes in. */
CASE(filter_in_the_middle_of_a_cycle, OFTEN_STOPPED, .proof = PROOF_NO_STATISTICS)
{
    for (delay = 1000; delay < 5000; delay += 200) in_child(filter_every_thread);
}
