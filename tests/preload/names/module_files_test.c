/* Names after a deploy. The program starts as ./current/app, where `current` is a link to `old`. */
#include "tests/support/scenes.h"

#include <string.h>

#define EACH "for f in app libpart.so plugin.so; do "
#define RENAME_OVER "mv new/app new/*.so old"
#define SEPARATE(folder)                                                \
    "(cd " folder "; " EACH "objcopy --only-keep-debug $f $f.debug && " \
    "objcopy --strip-all --add-gnu-debuglink=$f.debug $f; done)"

struct run {
    bool has_no_ids, collects;
    const char *preparation, *setting;
    const char *const *steps;
};

static char *prepare(struct run run)
{
    const char *releases = PLUGINS "releases", *kind = run.has_no_ids ? "none" : "sha1";
    char *folder = scratch_folder();
    char *script = string_format("cp -r \"$0/$1-old\" old && cp -r \"$0/$1-new\" new && "
                                 "ln -s old current && %s",
                                 run.preparation ? run.preparation : "true");
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS("sh", "-c", script, releases, kind), .folder = folder});
    assert_status(outcome, 0);
    return folder;
}

static struct scene_run deploy(struct run run)
{
    const char *arguments[16] = {"./current/app"};
    for (int i = 0; run.steps[i]; i++) arguments[i + 1] = run.steps[i];
    char *folder = prepare(run), *report = string_format("%s/report.json", folder);
    struct outcome outcome = command_run((struct command){
        .arguments = arguments,
        .environment = STRINGS("LD_LIBRARY_PATH=current",
                               run.collects ? "HOUKI_MODE=collect" : "HOUKI_MODE=report",
                               string_format("HOUKI_REPORT=%s", report), run.setting),
        .preload = LIBRARY,
        .folder = folder});
    assert_status(outcome, 0);
    json_t *reports = documents_read(report);
    return (struct scene_run){outcome, reports,
                              json_array_get(reports, json_array_size(reports) - 1)};
}

/* "BYTES:FUNCTION " for the frame at that depth in each leak, the largest first. */
static char *functions_at(const json_t *report, size_t depth)
{
    char *names = string_format("%s", "");
    const json_t *leaks = json_object_get(report, "leaks");
    for (size_t i = 0; i < json_array_size(leaks); i++) {
        const json_t *leak = json_array_get(leaks, i);
        const json_t *frame = json_array_get(json_object_get(leak, "stack"), depth);
        const char *name = json_string_value(json_object_get(frame, "function"));
        ck_assert(!strstr(document_string(frame, "module"), "deleted"));
        names =
            string_format("%s%lld:%s ", names, document_integer(leak, "bytes"), name ? name : "?");
    }
    return names;
}

static const char all_named[] = "33:old_private 22:old_private 11:old_private ";

/* The first three leave the other files in `old` alone. */
static const char *const changes[] = {
    RENAME_OVER,
    "ln -sfn new current",
    "mv old older && mv new old",
    "rm -r old",
    "ln -sfn new current && rm -r old",
};

START_TEST(names_are_those_of_the_running_build)
{
    struct scene_run run = deploy((struct run){
        .has_no_ids = _i % 2, .steps = STRINGS("open", changes[_i / 2], "lose", "leave")});
    ck_assert_str_eq(functions_at(run.last, 0), all_named);
    ck_assert_str_eq(run.outcome.errors, "");
}
END_TEST

START_TEST(debug_files_are_found_beside_a_moved_file)
{
    struct scene_run run = deploy((struct run){.preparation = SEPARATE("old"),
                                               .steps = STRINGS("open", changes[_i], "lose")});
    ck_assert_str_eq(functions_at(run.last, 0), all_named);
}
END_TEST

START_TEST(reports_from_a_running_program_have_names)
{
    struct scene_run run =
        deploy((struct run){.setting = "HOUKI_REPORT_SIGNAL=USR2",
                            .steps = STRINGS("open", "lose", RENAME_OVER, "signal")});
    const json_t *first = json_array_get(run.reports, 0);
    ck_assert_str_eq(document_string(first, "reason"), "signal");
    ck_assert_str_eq(functions_at(first, 0), all_named);
    ck_assert_str_eq(functions_at(run.last, 0), all_named);
}
END_TEST

START_TEST(suppressions_still_match)
{
    struct scene_run run = deploy((struct run){.preparation = "echo leak:old_private >rules",
                                               .setting = "HOUKI_SUPPRESSIONS=rules",
                                               .steps = STRINGS("open", "lose", RENAME_OVER)});
    ck_assert_int_eq(document_integer(run.last, "suppressed_bytes"), 66);
}
END_TEST

START_TEST(keep_patterns_still_tell_stacks_apart)
{
    struct scene_run run = deploy((struct run){.collects = true,
                                               .setting = "HOUKI_KEEP=library_lose",
                                               .steps = STRINGS(RENAME_OVER, "lose")});
    ck_assert_str_eq(functions_at(run.last, 0), "11:old_private ");
    ck_assert_str_eq(run.outcome.errors, "");
}
END_TEST

START_TEST(a_reloaded_plugin_has_the_names_of_each_build)
{
    struct scene_run run = deploy((struct run){
        .has_no_ids = _i, .steps = STRINGS("open", RENAME_OVER, "close", "open", "close")});
    ck_assert_str_eq(functions_at(run.last, 0), "33:old_private 33:new_private ");
    ck_assert_str_eq(run.outcome.errors, "");
}
END_TEST

START_TEST(a_file_that_is_lost_gives_no_names_and_is_named)
{
    struct scene_run run =
        deploy((struct run){.has_no_ids = _i, .steps = STRINGS("open", "close", RENAME_OVER)});
    ck_assert_str_eq(functions_at(run.last, 0), "33:? ");
    ck_assert(string_is_one_line(run.outcome.errors));
    assert_contains(run.outcome.errors, "plugin.so or its debug file has been replaced");
}
END_TEST

START_TEST(the_blocks_of_a_lost_file_are_kept)
{
    struct scene_run run =
        deploy((struct run){.collects = true,
                            .setting = "HOUKI_KEEP=absent",
                            .steps = STRINGS("open", "close", RENAME_OVER, "lose")});
    ck_assert_str_eq(functions_at(run.last, 0), "22:old_private 11:old_private ");
    assert_contains(run.outcome.errors, "plugin.so to name frames for HOUKI_KEEP");
}
END_TEST

START_TEST(a_replaced_debug_file_is_not_used_and_is_named)
{
    struct scene_run run =
        deploy((struct run){.preparation = SEPARATE("old") " && " SEPARATE("new"),
                            .steps = STRINGS("lose", "mv new/* old")});
    ck_assert_str_eq(functions_at(run.last, 0), "22:? 11:? ");
    assert_contains(run.outcome.errors, "libpart.so or its debug file has been replaced");
}
END_TEST

/* The limit on the size of files leaves no room for a whole copy. */
START_TEST(without_a_copy_exported_names_come_from_memory)
{
    struct scene_run run =
        deploy((struct run){.has_no_ids = _i, .steps = STRINGS("lose", RENAME_OVER, "limit")});
    ck_assert_str_eq(functions_at(run.last, 0), "22:? 11:old_private ");
    assert_contains(functions_at(run.last, 1), "22:library_lose ");
    ck_assert(string_is_one_line(run.outcome.errors));
    assert_contains(run.outcome.errors, "libpart.so or its debug file has been replaced");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("module_files");
    TCase *all = suite_add_case(suite, "module_files");
    tcase_add_loop_test(all, names_are_those_of_the_running_build, 0, 2 * COUNT_OF(changes));
    tcase_add_loop_test(all, debug_files_are_found_beside_a_moved_file, 0, 3);
    tcase_add_test(all, reports_from_a_running_program_have_names);
    tcase_add_test(all, suppressions_still_match);
    tcase_add_test(all, keep_patterns_still_tell_stacks_apart);
    tcase_add_loop_test(all, a_reloaded_plugin_has_the_names_of_each_build, 0, 2);
    tcase_add_loop_test(all, a_file_that_is_lost_gives_no_names_and_is_named, 0, 2);
    tcase_add_test(all, the_blocks_of_a_lost_file_are_kept);
    tcase_add_test(all, a_replaced_debug_file_is_not_used_and_is_named);
    tcase_add_loop_test(all, without_a_copy_exported_names_come_from_memory, 0, 2);
    return suite;
}
