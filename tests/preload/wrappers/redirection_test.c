/* What is found in libc by a deeply bound plug-in, and through a handle. Collecting a plug-in's
 * blocks is in tests/programs/process_loading.c. */
#include "tests/support/scenes.h"

#define ISOLATION PROGRAMS "isolation/"

static const struct {
    const char *scene;
    const char *behind; /* a library that is preloaded after Houki */
    bool stands_down;
} runs[] = {
    {"exchanges_blocks", "", false},
    {"exchanges_blocks", ISOLATION "wrapping_free.so", false},
    {"exchanges_blocks", ISOLATION "wrapping_close.so", true},
    {"exchanges_blocks_after_dlmopen", "", false},
    {"exchanges_a_block_of_glibcs", "", true},
    {"exchanges_a_block_of_glibcs", ISOLATION "wrapping_free.so", true},
    {"frees_through_a_handle", "", false},
    {"allocates_through_a_handle", "", true},
};

START_TEST(each_block_goes_to_its_owner)
{
    const char *program = ISOLATION "deep_binding", *path = scratch_path("statistics.json");
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(program, runs[_i].scene),
        .environment = STRINGS(string_format("HOUKI_STATS=%s", path)),
        .preload = string_format(VERIFIED_LIBRARY " %s", runs[_i].behind),
    });
    assert_status(outcome, 0);
    ck_assert_pstr_eq(json_string_value(json_object_get(document_read(path), "stood_down")),
                      runs[_i].stands_down ? "second_allocator" : NULL);
}
END_TEST

START_TEST(every_export_is_found_in_libc)
{
    const char *program = ISOLATION "deep_binding", *library = LIBRARY;
    struct outcome exports = command_run((struct command){
        .arguments = STRINGS("nm", "--dynamic", "--defined-only", "--just-symbols", library)});
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(program, "finds_what_the_program_finds"),
        .input = exports.output,
        .preload = library,
    });
    assert_status(outcome, 0);
    assert_contains(outcome.output, "\nsigaction agrees\n");
    assert_contains(outcome.output, "\ncfree agrees\n"); /* libc has only an old version of it */
    ck_assert_msg(!string_count(outcome.output, "differs"), "%.3000s", outcome.output);
}
END_TEST

START_TEST(leaks_are_reported_with_their_stacks)
{
    struct scene_run run = scene_run("../isolation/deep_binding", "leaks_in_plugins", NULL);
    assert_status(run.outcome, 0);
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 11 + 25 * sizeof(int));
    json_t *in_c = report_entry(run.last, "leaks", "lose_in_first");
    ck_assert(in_c && entry_frame(in_c, "leaks_in_plugins"));
    ck_assert_ptr_eq(entry_frame(in_c, "lose_in_first"),
                     json_array_get(json_object_get(in_c, "stack"), 0));
    ck_assert(report_entry(run.last, "leaks", "shop::Basket::fill"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("redirection");
    TCase *all = suite_add_case(suite, "redirection");
    tcase_add_loop_test(all, each_block_goes_to_its_owner, 0, COUNT_OF(runs));
    tcase_add_test(all, every_export_is_found_in_libc);
    tcase_add_test(all, leaks_are_reported_with_their_stacks);
    return suite;
}
