/* Runs a program and captures what it did. It gets a process group of its own, default signal
 * actions, and no descriptors but the standard three. */
#pragma once
#include "tests/support/string_tools.h"

#include <stddef.h>
#include <sys/types.h>

struct command {
    const char *const *arguments;   /* the first is looked for on PATH */
    const char *const *environment; /* NAME=value, on top of the suite's; later entries win */
    const char *preload;            /* for LD_PRELOAD */
    const char *executable;         /* where it differs from the first argument */
    const char *folder;             /* to start in */
    const char *input;              /* on stdin, which is otherwise empty */
    int seconds;                    /* until the group is killed; 60 unless given */
};

struct outcome {
    pid_t pid;
    int status; /* the exit status, or -1 after a signal */
    int signal; /* the one that ended it, or 0 */
    bool timed_out;
    size_t peak_resident_bytes;
    char *output, *errors;
};

struct outcome command_run(struct command command);

/* The two halves of command_run, for tests that act while the program runs. */
struct running_command {
    pid_t pid;
    int output, errors, seconds;
};
struct running_command command_start(struct command command);
struct outcome command_finish(struct running_command running);

/* How it ended and the end of its stderr, for a failure's message. */
char *outcome_describe(const struct outcome *outcome);

#define assert_status(outcome, expected)                                                  \
    ck_assert_msg((outcome).status == (expected), "expected status %d, but %s", expected, \
                  outcome_describe(&(outcome)))

#define assert_signal(outcome, expected)                                                  \
    ck_assert_msg((outcome).signal == (expected), "expected signal %d, but %s", expected, \
                  outcome_describe(&(outcome)))
