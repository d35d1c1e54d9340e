/* Children made without fork handlers are collected too. */
#include "tests/programs/kit/kit.h"

#include <sched.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static void *volatile inherited[MANY];

static int collect_and_end(void *unused)
{
    (void)unused;
    churn_mb(6);
    canaries_verify(inherited);
    _exit(0);
}

static void follow(long child)
{
    int status;
    if (!child) collect_and_end(NULL);
    EXPECT(child > 0 && waitpid((pid_t)child, &status, 0) == child && status == 0);
    churn_mb(CHURN_MB / 4);
}

CASE(bare_forks, .proof = PROOF_CHILDREN_TOO, .settings = "HOUKI_GROWTH=0")
{
    canaries_fill(inherited);
    follow(_Fork());
    follow(syscall(SYS_fork));
    follow(syscall(SYS_clone, SIGCHLD, 0, 0, 0, 0));
    char *stack = malloc(MB);
    follow(clone(collect_and_end, stack + MB, SIGCHLD, NULL));
}
