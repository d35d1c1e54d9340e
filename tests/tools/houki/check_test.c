/* houki check, and the way out that it points to. */
#include "tests/support/collectors.h"
#include "tests/support/scenes.h"
#include "tests/tools/checks.h"

#include <signal.h>

static const char *const programs[] = {PROGRAMS "reports/hiding-O0", PROGRAMS "reports/hiding-O2"};

static const struct {
    const char *scene, *kind, *function;
    int least_blocks;
} hiders[] = {
    {"updates_xor_list", "changed", "build_xor_list", 500},
    {"gets_pointer_from_pipe", "held_again", "send_through_pipe", 1},
    {"gets_pointer_from_pipe_into_local", "held_again", "send_through_pipe", 1},
    {"frees_disguised_blocks", "freed", "disguise_blocks", 490},
    {"frees_disguised_large_blocks", "freed", "disguise_blocks", 18},
    {"resizes_disguised_blocks", "resized", "disguise_blocks", 990},
    {"changes_disguised_large_blocks", "changed", "disguise_blocks", 3},
    {"changes_packed_blocks_without_growing", "changed", "pack_blocks", 120},
};

START_TEST(hidden_pointers_are_found)
{
    typeof(hiders[0]) hider = hiders[_i / 2];
    const char *path = scratch_path("check.json");
    struct outcome outcome =
        RUN(houki, "check", "--pointers", strstr(hider.scene, "packed") ? "aligned" : "any",
            "--report", path, programs[_i % 2], hider.scene);
    assert_status(outcome, 23);
    assert_contains(outcome.errors, "hides pointers");
    assert_contains(outcome.errors, hider.function);
    assert_contains(outcome.errors, "hiding.c:");

    json_t *report = document_read(path), *entry = report_entry(report, "leaks", hider.function);
    ck_assert_str_eq(document_string(report, "type"), "check");
    ck_assert_str_eq(document_string(entry, "kind"), hider.kind);
    ck_assert_int_ge(document_integer(entry, "blocks"), hider.least_blocks);
    ck_assert(!report_entry(report, "leaks", "lose"));
}
END_TEST

static const struct {
    const char *scene;
    int status;
} honest[] = {{"revives_stale_copies", 0},
              {"truncates_pointers", 0},
              {"changes_packed_blocks_without_growing", 0},
              {"shares_memory_with_a_child", 0},
              {"leaks_in_threads_and_children", 7}};

START_TEST(leaking_is_no_evidence)
{
    const char *path = scratch_path("check.json");
    struct outcome outcome =
        RUN(houki, "check", "--report", path, programs[_i % 2], honest[_i / 2].scene);
    assert_status(outcome, honest[_i / 2].status);
    assert_contains(outcome.errors, "no evidence");
    assert_contains(outcome.errors, " lost blocks watched");
    ck_assert_int_eq(string_count(outcome.errors, "safe"), 0);
    json_t *reports = documents_read(path);
    ck_assert_int_gt(
        document_integer(json_array_get(reports, json_array_size(reports) - 1), "watched_blocks"),
        1000);
}
END_TEST

START_TEST(a_child_of_another_user_is_heard)
{
    struct outcome outcome = RUN(houki, "check", programs[1], "hides_in_a_child_of_another_user");
    assert_status(outcome, 23);
    assert_contains(outcome.errors, "1 of 2 processes hid pointers");
    assert_contains(outcome.errors, "disguise_blocks");
}
END_TEST

START_TEST(evidence_outlasts_exec)
{
    struct outcome outcome =
        RUN(houki, "check", programs[1], "updates_xor_list_then_runs_another_program");
    assert_status(outcome, 23);
    assert_contains(outcome.errors, "build_xor_list");
}
END_TEST

START_TEST(a_check_that_ends_early_says_so)
{
    const char *words = "the check ended early, at seccomp";
    assert_contains(RUN(houki, "check", programs[1], "installs_a_filter_first").errors, words);
    assert_contains(
        scene_run_as_text("hiding-O2", "installs_a_filter_first", STRINGS("HOUKI_MODE=check"))
            .errors,
        words);
}
END_TEST

START_TEST(nothing_is_reclaimed)
{
    const char *path = scratch_path("statistics.json");
    struct outcome outcome =
        RUN(houki, "check", "--stats", path, programs[1], "relies_on_disguised_blocks");
    assert_status(outcome, 0);
    ck_assert_int_gt(document_integer(document_read(path), "collections"), 10);
    ck_assert_int_eq(document_integer(document_read(path), "reclaimed_bytes"), 0);
}
END_TEST

START_TEST(the_library_alone_checks)
{
    struct outcome outcome = scene_run_as_text("hiding-O2", "updates_xor_list",
                                               STRINGS("HOUKI_MODE=check", "HOUKI_EXITCODE=9"));
    assert_status(outcome, 9);
    assert_contains(outcome.errors, "judged lost and then changed");
    outcome = scene_run_as_text("hiding-O2", "truncates_pointers",
                                STRINGS("HOUKI_MODE=check", "HOUKI_EXITCODE=9"));
    assert_status(outcome, 0);
    assert_contains(outcome.errors, "no evidence");
}
END_TEST

START_TEST(freeing_a_reclaimed_block_points_to_the_check)
{
    struct outcome outcome = HOUKI_RUN("--min-heap=1M", "--collector", collector_names[_i],
                                       programs[1], "frees_disguised_blocks");
    assert_signal(outcome, SIGABRT);
    assert_contains(outcome.errors, "houki: free(0x");
    assert_contains(outcome.errors, "houki check");
}
END_TEST

static struct outcome rely_on(const char *patterns, const char *collector, const char *statistics)
{
    return HOUKI_RUN("--min-heap=1M", "--keep", patterns, "--collector", collector, "--stats",
                     statistics, programs[1], "relies_on_disguised_blocks");
}

START_TEST(kept_functions_keep_their_blocks_and_no_others)
{
    const char *path = scratch_path("statistics.json");
    assert_prints(rely_on(" libnothing.so , ^disguise_*s$,", collector_names[_i], path), "");
    ck_assert_int_gt(document_integer(document_read(path), "reclaimed_bytes"), 16 << 20);
    struct outcome outcome = rely_on("other_function", collector_names[_i], path);
    assert_signal(outcome, SIGABRT);
}
END_TEST

START_TEST(kept_modules_keep_their_blocks)
{
    assert_prints(rely_on("hiding-O2", "lazy", scratch_path("statistics.json")), "");
}
END_TEST

START_TEST(kept_blocks_are_no_evidence)
{
    assert_exits(RUN(houki, "check", "--keep", "build_xor_list", programs[1], "updates_xor_list"),
                 0);
}
END_TEST

START_TEST(without_names_everything_is_kept)
{
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(programs[1], "relies_on_disguised_blocks"),
        .environment = STRINGS("HOUKI_KEEP=disguise_blocks", "HOUKI_MIN_HEAP=1M"),
        .preload = copy_to(LIBRARY, scratch_path("libhouki.so")),
    });
    assert_status(outcome, 0);
    ck_assert(string_is_one_line(outcome.errors));
    assert_contains(outcome.errors, "HOUKI_KEEP");
}
END_TEST

START_TEST(patterns_still_match_once_the_file_is_removed)
{
    struct outcome outcome =
        HOUKI_RUN("--min-heap=1M", "--keep=disguise_blocks",
                  copy_to(programs[1], scratch_path("copy")), "relies_after_removing_its_file");
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.errors, "");
}
END_TEST

START_TEST(an_empty_list_is_refused)
{
    assert_refuses(HOUKI_RUN("--keep", " , ", "true"), 2, "HOUKI_KEEP");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("check");
    TCase *check = suite_add_case(suite, "check");
    tcase_add_loop_test(check, hidden_pointers_are_found, 0, 2 * COUNT_OF(hiders));
    tcase_add_loop_test(check, leaking_is_no_evidence, 0, 2 * COUNT_OF(honest));
    tcase_add_test(check, a_child_of_another_user_is_heard);
    tcase_add_test(check, evidence_outlasts_exec);
    tcase_add_test(check, a_check_that_ends_early_says_so);
    tcase_add_test(check, nothing_is_reclaimed);
    tcase_add_test(check, the_library_alone_checks);
    tcase_add_loop_test(check, freeing_a_reclaimed_block_points_to_the_check, 0,
                        COLLECTOR_NAME_COUNT);
    TCase *keep = suite_add_case(suite, "keep");
    tcase_add_loop_test(keep, kept_functions_keep_their_blocks_and_no_others, 0,
                        COLLECTOR_NAME_COUNT);
    tcase_add_test(keep, kept_modules_keep_their_blocks);
    tcase_add_test(keep, kept_blocks_are_no_evidence);
    tcase_add_test(keep, without_names_everything_is_kept);
    tcase_add_test(keep, patterns_still_match_once_the_file_is_removed);
    tcase_add_test(keep, an_empty_list_is_refused);
    return suite;
}
