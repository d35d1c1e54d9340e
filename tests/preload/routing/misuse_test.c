/* A bad pointer gets one line that names the call and the address, and then SIGABRT. */
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/suite.h"

#include <signal.h>
#include <stdlib.h>

struct misuse {
    const char *name, *call;
};

static const struct misuse double_frees[] = {
    {"free_twice", "free"},
    {"free_twice_with_others_between", "free"},
    {"free_here_then_elsewhere", "free"},
    {"free_elsewhere_then_here", "free"},
    {"free_twice_elsewhere", "free"},
    {"free_buffer_here_then_elsewhere", "free"},
    {"free_buffer_elsewhere_then_here", "free"},
    {"free_large_twice", "free"},
    {"realloc_freed", "realloc"},
};

static const struct misuse invalid_pointers[] = {
    {"free_interior", "free"},
    {"free_misaligned", "free"},
    {"free_interior_of_large", "free"},
    {"free_interior_of_fallback", "free"},
    {"free_stack", "free"},
    {"free_global", "free"},
    {"free_unmapped", "free"},
    {"realloc_interior", "realloc"},
    {"realloc_interior_to_zero", "realloc"},
    {"realloc_stack", "realloc"},
    {"realloc_global", "realloc"},
    {"reallocarray_global", "reallocarray"},
};

static struct outcome run(struct misuse misuse, const char *mode, const char *collector)
{
    const char *program = PROGRAMS "misuse";
    return command_run((struct command){
        .arguments = STRINGS(program, misuse.name),
        .environment = STRINGS(string_format("HOUKI_MODE=%s", mode),
                               string_format("HOUKI_COLLECTOR=%s", collector)),
        .preload = VERIFIED_LIBRARY,
    });
}

static void expect_rejection(struct misuse misuse, const char *mode, const char *fault)
{
    for (int i = 0; i < COLLECTOR_NAME_COUNT; i++) {
        struct outcome outcome = run(misuse, mode, collector_names[i]);
        char *opening = string_format("houki: %s(%s): ", misuse.call, outcome.output);
        ck_assert_msg(
            outcome.signal == SIGABRT && string_is_one_line(outcome.errors) &&
                string_starts_with(outcome.errors, opening) && string_count(outcome.errors, fault),
            "%s in mode %s with %s: expected \"%s...%s\" and SIGABRT, but %s", misuse.name, mode,
            collector_names[i], opening, fault, outcome_describe(&outcome));
    }
}

START_TEST(double_free_aborts)
{
    expect_rejection(double_frees[_i], "collect", "double free");
    expect_rejection(double_frees[_i], "quarantine", "double free");
    expect_rejection(double_frees[_i], "off", "double free");
}
END_TEST

/* A test has a process of its own, and so an environment. */
START_TEST(double_free_of_a_shelved_block_aborts)
{
    setenv("REPLACING", "1", 1);
    expect_rejection(double_frees[_i], "collect", "double free");
}
END_TEST

START_TEST(invalid_pointer_among_shelved_blocks_aborts)
{
    setenv("REPLACING", "1", 1);
    expect_rejection(invalid_pointers[_i], "collect", "invalid pointer");
}
END_TEST

START_TEST(double_free_in_fallback_arena_aborts)
{
    expect_rejection((struct misuse){"free_fallback_twice", "free"}, "collect", "double free");
    expect_rejection((struct misuse){"free_fallback_twice", "free"}, "off", "double free");
}
END_TEST

START_TEST(double_free_is_harmless_when_frees_are_ignored)
{
    for (int i = 0; i < COLLECTOR_NAME_COUNT; i++) {
        struct outcome outcome = run(double_frees[_i], "ignore-free", collector_names[i]);
        assert_status(outcome, 0);
        ck_assert_str_eq(outcome.errors, "");
    }
}
END_TEST

START_TEST(invalid_pointer_aborts)
{
    expect_rejection(invalid_pointers[_i], "collect", "invalid pointer");
    expect_rejection(invalid_pointers[_i], "ignore-free", "invalid pointer");
    expect_rejection(invalid_pointers[_i], "quarantine", "invalid pointer");
    expect_rejection(invalid_pointers[_i], "off", "invalid pointer");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("misuse");
    TCase *frees = suite_add_case(suite, "double frees");
    tcase_add_loop_test(frees, double_free_aborts, 0, COUNT_OF(double_frees));
    tcase_add_loop_test(frees, double_free_of_a_shelved_block_aborts, 0, COUNT_OF(double_frees));
    tcase_add_test(frees, double_free_in_fallback_arena_aborts);
    tcase_add_loop_test(frees, double_free_is_harmless_when_frees_are_ignored, 0,
                        COUNT_OF(double_frees));
    TCase *pointers = suite_add_case(suite, "invalid pointers");
    tcase_add_loop_test(pointers, invalid_pointer_aborts, 0, COUNT_OF(invalid_pointers));
    tcase_add_loop_test(pointers, invalid_pointer_among_shelved_blocks_aborts, 0,
                        COUNT_OF(invalid_pointers));
    return suite;
}
