/* A program that leaks and then ends in various ways, for the suites that read its statistics. */
#include "tests/programs/kit/kit.h"

#include <sys/wait.h>

CASE(nothing)
{
}

CASE(leaks)
{
    churn();
}

CASE(leaks_one_size)
{
    churn_blocks_of(CANARY_SIZE);
}

CASE(frees)
{
    for (size_t total = 0; total < CHURN_MB * MB; total += 1000) free(canary_of(1000));
}

CASE(leaks_beside_live_list)
{
    ballast();
    churn();
}

CASE(leaks_for_long)
{
    for (int i = 0; i < 3000; i++) EXPECT(malloc(MB));
}

CASE(ends_abruptly)
{
    churn();
    fputs("never flushed", stdout);
    _exit(7);
}

CASE(ends_quickly)
{
    churn();
    quick_exit(7);
}

CASE(ends_with_exit)
{
    churn();
    fputs("flushed", stdout);
    exit(7);
}

CASE(changes_folder)
{
    EXPECT(!chdir("elsewhere"));
    churn();
}

static void close_stderr(void)
{
    fclose(stderr);
}

/* As coreutils does. */
CASE(closes_stderr_at_exit)
{
    atexit(close_stderr);
    churn();
}

CASE(closes_every_descriptor)
{
    churn();
    closefrom(0);
}

CASE(clears_environment)
{
    clearenv();
    memset(program_invocation_name, 'x', strlen(program_invocation_name));
    churn();
}

static void leak_a_little(void)
{
    churn_mb(4);
}

CASE(forks)
{
    churn();
    in_child(leak_a_little);
}

/* The child's _exit runs in the parent's memory, and must not count as the parent's end. */
CASE(vforks)
{
    pid_t child = vfork(); // NOLINT(clang-analyzer-security.insecureAPI.vfork)
    if (!child) _exit(0);
    EXPECT(wait(NULL) == child);
    churn();
}
