/* A program is a set of named cases. `PROGRAM` lists them as JSON, and `PROGRAM CASE` runs one,
 * which passes by returning. The traits tell tests/support/cases.c how to run and judge it. */
#pragma once
#include <stdbool.h>

/* What the statistics must show. */
enum proof {
    PROOF_MOST_RECLAIMED, /* half of what churn() leaks */
    PROOF_SOME_RECLAIMED,
    PROOF_CHILDREN_TOO, /* as the first, and each child reclaimed something */
    PROOF_NONE,         /* the case leaks nothing, and checks something else */
    PROOF_NO_STATISTICS /* the process cannot write them */
};

/* By default a case runs with each collector, in modes collect and ignore-free. */
struct traits {
    enum proof proof;
    bool skips_ignore_free;
    bool adds_mode_off;
    bool uses_both_trackers;
    bool is_captured;        /* a fork does not freeze its roots, so `snapshot` always runs it */
    bool stays_concurrent;   /* most cycles, with the collectors that have such cycles */
    bool needs_houki;        /* glibc promises no such thing */
    const char *mode;        /* in place of those two */
    const char *settings;    /* NAME=value, separated by spaces */
    const char *skip_reason; /* why some collection must be skipped; otherwise none may be */
};

struct program_case {
    const char *name;
    void (*run)(void);
    struct traits traits;
};

#define CASE(name, ...)                                                  \
    static void name(void);                                              \
    __attribute__((constructor)) static void add_##name(void)            \
    {                                                                    \
        static struct program_case entry = {#name, name, {__VA_ARGS__}}; \
        case_add(&entry);                                                \
    }                                                                    \
    static void name(void)

#define EXPECT(fact) EXPECT_OF("", fact)
/* For a fact that is checked for each entry of a table. */
#define EXPECT_OF(subject, fact) ((fact) ? (void)0 : case_fail(__FILE__, __LINE__, subject, #fact))

void case_add(const struct program_case *entry);
__attribute__((noreturn)) void case_fail(const char *file, int line, const char *subject,
                                         const char *fact);

/* Replaces the process with a new run of the same case, and counts how often that was done. */
__attribute__((noreturn)) void case_execute_again(void);
int case_executions(void);
