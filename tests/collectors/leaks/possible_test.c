#include "tests/support/scenes.h"

static const struct {
    const char *scene, *kind;
    int blocks, bytes, leaked_bytes; /* the size of a thread's block depends on the libraries */
} expected[] = {
    {"family_by_its_end", "past_end", 2, 1100, 0},
    {"child_held_by_another", "past_end", 1, 100, 0},
    {"full_vectors", NULL, 0, 0, 0},
    {"empty_block", NULL, 0, 0, 0},
    {"end_of_a_freed_block", NULL, 0, 0, 0},
    {"end_in_a_lost_block", NULL, 0, 0, 48},
    {"unjoined", "unjoined_thread", 3, 0, 0},
    {"unjoined_on_own_stack", "unjoined_thread", 1, 0, 0},
    {"joined_detached_or_running", NULL, 0, 0, 0},
};

START_TEST(possible_leaks_are_listed_and_fail_no_run)
{
    typeof(expected[0]) wanted = expected[_i / 2];
    struct scene_run run = scene_run(_i % 2 ? "suppressed-O2" : "suppressed-O0", wanted.scene,
                                     STRINGS("HOUKI_EXITCODE=23"));
    assert_status(run.outcome, wanted.leaked_bytes ? 23 : 0);
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), wanted.leaked_bytes);
    ck_assert_msg(document_integer(run.last, "possible_blocks") == wanted.blocks, "%s: %.900s",
                  wanted.scene, json_dumps(run.last, 0));
    ck_assert_int_eq(json_array_size(json_object_get(run.last, "possible")) > 0, wanted.blocks > 0);
    if (!wanted.kind) return;
    json_t *entry = report_entry(run.last, "possible", wanted.scene);
    ck_assert_str_eq(document_string(entry, "kind"), wanted.kind);
    ck_assert(entry_frame(entry, wanted.bytes ? "make_parent" : "pthread_create"));
    if (wanted.bytes) ck_assert_int_eq(document_integer(entry, "bytes"), wanted.bytes);
}
END_TEST

#define ENTRY(lines) "{\nname\nMemcheck:Leak\n" lines "\n}\n"

static const struct {
    const char *scene, *rules;
    bool is_suppressed;
} suppressions[] = {
    {"family_by_its_end", "leak:make_parent", true},
    {"family_by_its_end", ENTRY("match-leak-kinds: definite\nfun:malloc\nfun:make_parent"), true},
    {"family_by_its_end", ENTRY("match-leak-kinds: reachable\nfun:malloc"), false},
    {"unjoined", "leak:pthread_create", true},
    {"unjoined", ENTRY("match-leak-kinds: possible\nfun:calloc\n...\nfun:pthread_create@@*"), true},
    {"unjoined", ENTRY("match-leak-kinds: definite\nfun:calloc"), false},
};

START_TEST(suppressions_apply_to_them)
{
    char *path = scratch_path("rules.supp");
    string_to_file(path, suppressions[_i].rules);
    struct scene_run run = scene_run("suppressed-O2", suppressions[_i].scene,
                                     STRINGS(string_format("HOUKI_SUPPRESSIONS=%s", path)));
    bool is_suppressed = suppressions[_i].is_suppressed;
    ck_assert_int_eq(document_integer(run.last, "suppressed_bytes") > 0, is_suppressed);
    ck_assert_int_eq(document_integer(run.last, "possible_bytes") > 0, !is_suppressed);
}
END_TEST

START_TEST(they_are_not_garbage)
{
    struct scene_run run =
        scene_run("suppressed-O2", "family_by_its_end", STRINGS("HOUKI_MODE=collect"));
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 0);
    ck_assert_int_eq(document_integer(run.last, "possible_bytes"), 0);
}
END_TEST

START_TEST(the_library_alone_lists_them_with_each_build_id_once)
{
    char *folder = scratch_folder(), *rules = scratch_path("rules.supp");
    ck_assert_int_eq(
        command_run((struct command){.arguments = STRINGS("cp", LIBRARY, folder)}).status, 0);
    string_to_file(rules, "leak:^first_unused$\nleak:^second_unused$\n" ENTRY("fun:realloc"));
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(PROGRAMS "reports/suppressed-O2", "family_by_its_end"),
        .environment = STRINGS("HOUKI_MODE=report", string_format("HOUKI_SUPPRESSIONS=%s", rules)),
        .preload = string_format("%s/libhouki.so", folder)});
    assert_contains(outcome.errors, "1100 bytes in 2 blocks possibly leaked: held only by");
    assert_contains(outcome.errors, "\n  3 unused suppressions\n");
    ck_assert_int_gt(string_count(outcome.errors, "suppressed-O2+0x"), 2);
    assert_contains(outcome.errors, "\nBuild ids:\n");
    ck_assert_int_eq(string_count(outcome.errors, "suppressed-O2\n"), 1);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("possible");
    TCase *all = suite_add_case(suite, "possible");
    tcase_add_loop_test(all, possible_leaks_are_listed_and_fail_no_run, 0, 2 * COUNT_OF(expected));
    tcase_add_loop_test(all, suppressions_apply_to_them, 0, COUNT_OF(suppressions));
    tcase_add_test(all, they_are_not_garbage);
    tcase_add_test(all, the_library_alone_lists_them_with_each_build_id_once);
    return suite;
}
