/* What the suites for the houki command share. */
#pragma once
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <sys/stat.h>
#include <unistd.h>

#define TOOL_PROGRAMS TEST_BUILD "/tests/tools/programs/"
#define SECURE_PROGRAM TOOL_PROGRAMS "secure"

static const char houki[] = TEST_BUILD "/houki";
static const char static_program[] = SECURE_PROGRAM "-static";
static const char templates[] = TOOL_PROGRAMS "templates";

#define RUN(...) command_run((struct command){.arguments = STRINGS(__VA_ARGS__)})
#define HOUKI_RUN(...) RUN(houki, "run", __VA_ARGS__)

/* Unlike assert_status, these three evaluate `run` only once. */
#define assert_exits(run, expected)     \
    do {                                \
        struct outcome ended = (run);   \
        assert_status(ended, expected); \
    } while (0)

/* It succeeded, printed this, and had nothing to complain of. */
#define assert_prints(run, expected)              \
    do {                                          \
        struct outcome ended = (run);             \
        assert_status(ended, 0);                  \
        ck_assert_str_eq(ended.errors, "");       \
        ck_assert_str_eq(ended.output, expected); \
    } while (0)

/* It said why in one line, and started nothing that prints. */
#define assert_refuses(run, expected_status, reason)                         \
    do {                                                                     \
        struct outcome ended = (run);                                        \
        assert_status(ended, expected_status);                               \
        assert_contains(ended.errors, reason);                               \
        ck_assert_msg(string_is_one_line(ended.errors), "%s", ended.errors); \
        ck_assert(string_starts_with(ended.errors, "houki: "));              \
        ck_assert_str_eq(ended.output, "");                                  \
    } while (0)

static inline char *path_in(const char *folder, const char *name)
{
    return string_format("%s/%s", folder, name);
}

static inline char *file_holding(const char *name, const char *contents, mode_t mode)
{
    char *path = scratch_path(name);
    string_to_file(path, contents);
    ck_assert_int_eq(chmod(path, mode), 0);
    return path;
}

static inline char *script_holding(const char *contents)
{
    return file_holding("script", contents, 0700);
}

/* Makes the folders on the way too. */
static inline char *copy_to(const char *source, char *path)
{
    assert_prints(RUN("install", "-D", source, path), "");
    return path;
}
