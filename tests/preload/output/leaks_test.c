/* What a report at exit says. */
#include "tests/support/scenes.h"

#include <sys/stat.h>
#include <unistd.h>

static const struct {
    const char *scene;
    int bytes, blocks, direct_blocks;
    const char *function; /* in a leak's stack, where it is not the scene's own */
} expected[] = {
    {"nothing_lost", 0, 0, 0, NULL},
    {"just_before_exit", 100, 1, 1, NULL},
    {"abrupt_exit", 77, 1, 1, NULL},
    {"exit_inside_libc", 78, 1, 1, NULL},
    {"held_by_the_exiting_frame", 0, 0, 0, NULL},
    {"held_by_odd_pointers", 0, 0, 0, NULL},
    {"lost_with_odd_pointers", 54, 3, 1, NULL},
    {"through_libc", 201, 1, 1, NULL},
    {"after_realloc", 5000, 1, 1, NULL},
    {"large_after_realloc", 300001, 1, 1, NULL},
    {"cut_off_by_realloc", 31, 1, 1, NULL},
    {"every_allocator", 1115, 4, 4, NULL},
    {"widely_aligned", (1 << 21) + 8, 2, 2, NULL},
    {"held_by_its_end", 0, 0, 0, NULL},
    {"missed_by_a_pointer_into_its_padding", 33, 1, 1, NULL},
    {"in_own_mapping", 0, 0, 0, NULL},
    {"in_epoll", 0, 0, 0, NULL},
    {"list", 3200, 100, 1, NULL},
    {"cycle", 120, 3, 1, NULL},
    {"behind_stale_pointer", 333, 1, 1, NULL},
    {"finished_thread", 1234, 1, 1, "lose_in_thread"},
    {"running_on_merged_stacks", 5600, 8, 8, "lose_far_down"},
    {"finished_on_merged_stacks", 5600, 8, 8, "lose_far_down"},
    {"result_never_taken", 444, 1, 1, "return_block"},
    {"result_not_joined_yet", 0, 0, 0, NULL},
    {"freed_by_a_destructor", 0, 0, 0, NULL},
    {"inlined", 21, 1, 1, "inlined_helper"},
    {"in_signal_handler", 22, 1, 1, NULL},
};

START_TEST(every_leak_is_found_and_nothing_else)
{
    typeof(expected[0]) wanted = expected[_i / 2];
    struct scene_run run = scene_run(_i % 2 ? "shapes-O2" : "shapes-O0", wanted.scene, NULL);
    assert_status(run.outcome, 0);
    json_int_t direct_blocks = 0, retained_bytes = 0;
    const json_t *leaks = json_object_get(run.last, "leaks");
    for (size_t i = 0; i < json_array_size(leaks); i++) {
        const json_t *leak = json_array_get(leaks, i);
        if (*document_string(leak, "kind") == 'd')
            direct_blocks += document_integer(leak, "blocks");
        retained_bytes += document_integer(leak, "retained_bytes");
    }
    ck_assert_msg(document_integer(run.last, "leaked_bytes") == wanted.bytes, "%s: %.900s",
                  wanted.scene, json_dumps(run.last, 0));
    ck_assert_int_eq(document_integer(run.last, "leaked_blocks"), wanted.blocks);
    ck_assert_int_eq(direct_blocks, wanted.direct_blocks);
    ck_assert_int_eq(retained_bytes, wanted.bytes);
    if (wanted.blocks)
        ck_assert(
            report_entry(run.last, "leaks", wanted.function ? wanted.function : wanted.scene));
}
END_TEST

START_TEST(a_frame_names_its_line)
{
    json_t *leak = report_entry(scene_run("shapes-O2", "inlined", NULL).last, "leaks", "inlined");
    json_t *frame = json_array_get(json_object_get(leak, "stack"), 0);
    ck_assert_str_eq(document_string(frame, "function"), "inlined_helper");
    ck_assert(json_is_true(json_object_get(frame, "inlined")));
    ck_assert_str_eq(document_string(frame, "module"), PROGRAMS "reports/shapes-O2");
    char *line = string_format("%dp", (int)document_integer(frame, "line"));
    struct outcome source = command_run(
        (struct command){.arguments = STRINGS("sed", "-n", line, document_string(frame, "file"))});
    assert_contains(source.output, "malloc(21)");
}
END_TEST

START_TEST(unloaded_libraries_keep_their_names)
{
    json_t *report = scene_run("shapes-O2", "unloaded_libraries", NULL).last;
    ck_assert_int_eq(document_integer(report, "leaked_bytes"), 3 * 11 + 3 * 22);
    json_t *first = report_entry(report, "leaks", "lose_in_first");
    json_t *second = report_entry(report, "leaks", "lose_in_second");
    ck_assert_int_eq(document_integer(first, "bytes"), 11 * document_integer(first, "blocks"));
    ck_assert_int_eq(document_integer(second, "bytes"), 22 * document_integer(second, "blocks"));
    ck_assert(entry_frame(second, "unloaded_libraries"));
}
END_TEST

START_TEST(a_plugin_still_catches_its_exceptions)
{
    struct scene_run run = scene_run("shapes-O2", "exceptions_in_a_plugin", NULL);
    assert_status(run.outcome, 0);
    ck_assert_int_eq(
        document_integer(report_entry(run.last, "leaks", "shop::Basket::fill"), "bytes"), 100);
}
END_TEST

START_TEST(many_stacks_stay_apart)
{
    json_t *report = scene_run("shapes-O2", "many_stacks", NULL).last;
    ck_assert_int_eq(document_integer(report, "leaked_blocks"), 100000);
    ck_assert_int_eq(json_array_size(json_object_get(report, "leaks")), 1000);
}
END_TEST

START_TEST(the_depth_of_stacks_can_be_set)
{
    json_t *report = scene_run("shapes-O0", "many_stacks", STRINGS("HOUKI_STACK_DEPTH=3")).last;
    json_t *leaks = json_object_get(report, "leaks");
    ck_assert_int_eq(json_array_size(leaks), 1);
    ck_assert_int_eq(json_array_size(json_object_get(json_array_get(leaks, 0), "stack")), 3);
}
END_TEST

START_TEST(text_is_plain_off_a_terminal)
{
    struct outcome leaky = scene_run_as_text("shapes-O2", "list", NULL);
    assert_contains(leaky.errors, "shapes.c:");
    ck_assert_int_eq(string_count(leaky.errors, "\x1b"), 0);
    struct outcome clean = scene_run_as_text("shapes-O2", "nothing_lost", NULL);
    ck_assert(string_is_one_line(clean.errors));
    assert_contains(clean.errors, "no leaks");
}
END_TEST

START_TEST(text_is_coloured_on_a_terminal)
{
    const char *line =
        "HOUKI_MODE=report LD_PRELOAD=" LIBRARY " " PROGRAMS "reports/shapes-O2 list";
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS("script", "-qec", line, "/dev/null"),
        .environment = STRINGS("TERM=xterm", "SHELL=/bin/sh", _i ? "NO_COLOR=1" : "NO_COLOR=")});
    assert_contains(outcome.output, "shapes.c");
    ck_assert_int_eq(string_count(outcome.output, "\x1b[") > 0, !_i);
}
END_TEST

START_TEST(without_the_command_frames_are_named_later)
{
    char *folder = scratch_folder(), *path = string_format("%s/r.json", folder);
    ck_assert_int_eq(
        command_run((struct command){.arguments = STRINGS("cp", LIBRARY, folder)}).status, 0);
    struct command run = {.arguments = STRINGS(PROGRAMS "reports/shapes-O2", "list"),
                          .environment = STRINGS("HOUKI_MODE=report"),
                          .preload = string_format("%s/libhouki.so", folder)};
    assert_contains(command_run(run).errors, "shapes-O2+0x");

    run.environment = STRINGS("HOUKI_MODE=report", string_format("HOUKI_REPORT=%s", path));
    ck_assert_int_eq(command_run(run).status, 0);
    struct stat file;
    ck_assert(!stat(path, &file) && (file.st_mode & 0777) == 0600);
    ck_assert(!report_entry(document_read(path), "leaks", "list"));
    assert_contains(string_from_file(path), "\"build_id\"");
    struct command later = {.arguments = STRINGS(TEST_BUILD "/houki", "report", path)};
    assert_contains(command_run(later).output, "shapes.c:");
}
END_TEST

START_TEST(an_unwritable_destination_falls_back_to_stderr)
{
    struct outcome outcome =
        scene_run_as_text("shapes-O2", "list", STRINGS("HOUKI_REPORT=/absent/r.json"));
    ck_assert(
        string_starts_with(outcome.errors, "houki: HOUKI_REPORT: cannot write /absent/r.json"));
    assert_contains(outcome.errors, "shapes.c:");
}
END_TEST

START_TEST(reclaiming_modes_list_their_garbage)
{
    const char *mode = _i ? "HOUKI_MODE=ignore-free" : "HOUKI_MODE=collect";
    const char *statistics = scratch_path("s.json");
    struct scene_run run = scene_run(
        "service-O2", "making_garbage",
        STRINGS(mode, "HOUKI_MIN_HEAP=256K", string_format("HOUKI_STATS=%s", statistics)));
    assert_status(run.outcome, 0);
    ck_assert_int_gt(document_integer(document_read(statistics), "collections"), 3);
    ck_assert_str_eq(document_string(run.last, "type"), "garbage");
    ck_assert_int_eq(document_integer(report_entry(run.last, "leaks", "making_garbage"), "bytes"),
                     27 * 200000);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("leaks");
    TCase *all = suite_add_case(suite, "leaks");
    tcase_add_loop_test(all, every_leak_is_found_and_nothing_else, 0, 2 * COUNT_OF(expected));
    tcase_add_test(all, a_frame_names_its_line);
    tcase_add_test(all, unloaded_libraries_keep_their_names);
    tcase_add_test(all, a_plugin_still_catches_its_exceptions);
    tcase_add_test(all, many_stacks_stay_apart);
    tcase_add_test(all, the_depth_of_stacks_can_be_set);
    tcase_add_test(all, text_is_plain_off_a_terminal);
    tcase_add_loop_test(all, text_is_coloured_on_a_terminal, 0, 2);
    tcase_add_test(all, without_the_command_frames_are_named_later);
    tcase_add_test(all, an_unwritable_destination_falls_back_to_stderr);
    tcase_add_loop_test(all, reclaiming_modes_list_their_garbage, 0, 2);
    return suite;
}
