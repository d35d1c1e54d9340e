/* Forking, spawning and executing while another thread collects. */
#include "tests/programs/kit/kit.h"

#include <spawn.h>
#include <sys/wait.h>

static void *volatile inherited[MANY];

static void churn_then_verify(void)
{
    churn_mb(4);
    canaries_verify(inherited);
}

static void fork_and_collect(void)
{
    canaries_fill(inherited);
    in_child(churn_then_verify);
}

CASE(fork_with_threads, .proof = PROOF_CHILDREN_TOO, .settings = "HOUKI_GROWTH=0")
{
    while_churning(fork_and_collect);
}

static void start_threads_and_fork_again(void)
{
    while_churning(fork_and_collect);
}

CASE(threads_in_forked_child, .proof = PROOF_CHILDREN_TOO, .settings = "HOUKI_GROWTH=0")
{
    spawn(idle, NULL);
    churn();
    in_child(start_threads_and_fork_again);
}

static void expect_success(pid_t child)
{
    int status;
    EXPECT(child > 0 && waitpid(child, &status, 0) == child && status == 0);
}

/* Until it executes, the child shares the memory of a process that is being collected. */
static void spawn_two_ways(void)
{
    char *arguments[] = {(char *)"true", NULL}, *environment[] = {NULL}, reply[8];
    pid_t child;
    EXPECT(!posix_spawnp(&child, "true", NULL, NULL, arguments, environment));
    expect_success(child);

    FILE *shell = popen("echo yes", "r");
    EXPECT(shell && fgets(reply, sizeof reply, shell) && !strcmp(reply, "yes\n"));
    EXPECT(pclose(shell) == 0);
}

CASE(spawn_with_threads)
{
    while_churning(spawn_two_ways);
}

static void *execute_again(void *unused)
{
    (void)unused;
    while (churner_megabytes() < 2) sched_yield();
    usleep(case_executions() * 100);
    case_execute_again();
}

/* A stop signal that is pending across exec would kill the new program. */
CASE(exec_from_thread, OFTEN_STOPPED)
{
    enum { EXECUTIONS = 20 };
    churner_start();
    if (case_executions() < EXECUTIONS) join(spawn(execute_again, NULL));
    churner_stop();
}

static void fail_to_execute(void)
{
    EXPECT(execl("/dev/null/nothing", "nothing", NULL) == -1 && errno == ENOTDIR);
}

CASE(failed_exec)
{
    while_churning(fail_to_execute);
}
