/* Houki does not reach into the program, nor the program into Houki. */
#include "tests/support/scenes.h"

#define ISOLATION PROGRAMS "isolation/"

static const char *const setups[][2] = {
    {"HOUKI_MODE=collect", "HOUKI_COLLECTOR=lazy"},
    {"HOUKI_MODE=collect", "HOUKI_COLLECTOR=mostly-parallel"},
    {"HOUKI_MODE=collect", "HOUKI_COLLECTOR=snapshot"},
    {"HOUKI_MODE=report", "HOUKI_REPORT_EVERY=1"},
    {"HOUKI_MODE=off", "HOUKI_COLLECTOR=lazy"},
};

/* With the library as it is shipped, which has no verifier of its own. */
static struct outcome run(const char *program, const char *scene, const char *const *setup)
{
    return command_run((struct command){
        .arguments = STRINGS(program, scene),
        .environment = STRINGS("HOUKI_MIN_HEAP=1M", setup[0], setup[1],
                               string_format("HOUKI_STATS=%s", scratch_path("statistics.json"))),
        .preload = LIBRARY,
        .seconds = 20,
    });
}

START_TEST(no_function_of_the_programs_is_called)
{
    struct outcome outcome = run(ISOLATION "impostor", NULL, setups[_i]);
    assert_status(outcome, 0);
    ck_assert_msg(!string_count(outcome.errors, "HOUKI_"), "a setting is wrong: %s",
                  outcome.errors);
    ck_assert_msg(!string_count(outcome.errors, "was called"), "%s", outcome.errors);
}
END_TEST

static const char *const uncancelled[] = {
    "leaking",      "collecting",
    "reporting",    "using_the_fallback_arena",
    "tuning_glibc", "freeing_a_block_of_glibcs",
    "forking",      "printing_statistics",
    "exiting",
};

START_TEST(nothing_is_a_cancellation_point)
{
    for (int i = 0; i < COUNT_OF(setups); i++) {
        struct outcome outcome = run(ISOLATION "cancelling", uncancelled[_i], setups[i]);
        ck_assert_msg(!outcome.status, "%s, %s %s: %s", uncancelled[_i], setups[i][0], setups[i][1],
                      outcome_describe(&outcome));
    }
}
END_TEST

/* Numbers are padded, so each is blanked with the spaces before it. */
static char *without_numbers(char *text)
{
    for (char *at = text; *at; at++)
        if (*at >= '0' && *at <= '9') *at = ' ';
    return text;
}

/* glibc gives the thread an arena of its own, unless told not to. */
START_TEST(malloc_stats_has_the_shape_of_glibcs)
{
    const char *program = ISOLATION "cancelling";
    struct outcome plain = command_run((struct command){
        .arguments = STRINGS(program, "printing_statistics"),
        .environment = STRINGS("GLIBC_TUNABLES=glibc.malloc.arena_max=1"),
    });
    assert_contains(plain.errors, "max mmap regions");
    struct outcome outcome = run(program, "printing_statistics", setups[0]);
    ck_assert_str_eq(without_numbers(outcome.errors), without_numbers(plain.errors));
}
END_TEST

START_TEST(the_programs_libunwind_is_left_alone)
{
    struct scene_run run = scene_run("../isolation/own_libunwind", "walks_with_files_open", NULL);
    assert_status(run.outcome, 0);
    ck_assert(report_entry(run.last, "leaks", "walks_with_files_open"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("isolation");
    TCase *all = suite_add_case(suite, "isolation");
    tcase_add_loop_test(all, no_function_of_the_programs_is_called, 0, COUNT_OF(setups));
    tcase_add_loop_test(all, nothing_is_a_cancellation_point, 0, COUNT_OF(uncancelled));
    tcase_add_test(all, malloc_stats_has_the_shape_of_glibcs);
    tcase_add_test(all, the_programs_libunwind_is_left_alone);
    return suite;
}
