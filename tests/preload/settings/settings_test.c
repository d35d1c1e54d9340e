/* How the library reads its environment, as seen in the statistics of a program that leaks. */
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MB = 1 << 20, LEAKED_BYTES = 32 * MB };

static const char leaky[] = PROGRAMS "leaky";
static const char *statistics_path;

/* The second setting may be NULL. */
static struct outcome run(const char *name, const char *setting, const char *second_setting)
{
    statistics_path = scratch_path("statistics.json");
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(leaky, name),
        .environment =
            STRINGS(string_format("HOUKI_STATS=%s", statistics_path), setting, second_setting),
        .preload = VERIFIED_LIBRARY,
    });
    assert_status(outcome, 0);
    return outcome;
}

static json_t *statistics_of(const char *name, const char *setting, const char *second_setting)
{
    ck_assert_str_eq(run(name, setting, second_setting).errors, "");
    return document_read(statistics_path);
}

static json_int_t collections_of(const char *name, const char *setting, const char *second_setting)
{
    return document_integer(statistics_of(name, setting, second_setting), "collections");
}

START_TEST(collects_silently_with_no_settings)
{
    unsetenv("HOUKI_GRACE");
    struct outcome outcome =
        command_run((struct command){.arguments = STRINGS(leaky, "leaks_one_size"),
                                     .preload = LIBRARY,
                                     .folder = scratch_folder()});
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.output, "");
    ck_assert_str_eq(outcome.errors, "");
    ck_assert_uint_lt(outcome.peak_resident_bytes, LEAKED_BYTES * 3 / 4);
}
END_TEST

START_TEST(grace_is_for_collect_unless_it_is_asked_for)
{
    const char *name = "leaks_one_size";
    json_int_t spared = document_integer(statistics_of(name, "HOUKI_GRACE=", NULL), "spared_bytes");
    ck_assert(spared >= 2 * MB && spared < 2 * MB + 4096);
    json_t *statistics = statistics_of(name, "HOUKI_GRACE=", "HOUKI_MODE=ignore-free");
    ck_assert_int_eq(document_integer(statistics, "spared_bytes"), 0);
    statistics = statistics_of(name, "HOUKI_GRACE=1M", "HOUKI_MODE=ignore-free");
    ck_assert_int_ge(document_integer(statistics, "spared_bytes"), MB);
}
END_TEST

START_TEST(the_exact_heaps_variable_is_no_mistake)
{
    ck_assert_int_gt(collections_of("leaks", "HOUKI_EXACT_COLLECTOR=train", NULL), 0);
}
END_TEST

START_TEST(empty_values_mean_the_defaults)
{
    json_t *statistics = statistics_of("leaks", "HOUKI_MODE=", "HOUKI_COLLECTOR= ");
    ck_assert_str_eq(document_string(statistics, "mode"), "collect");
    ck_assert_str_eq(document_string(statistics, "collector"), "lazy");
    ck_assert_int_gt(document_integer(statistics, "reclaimed_bytes"), 0);
}
END_TEST

static const struct {
    const char *setting, *field, *value;
} spellings[] = {
    {"HOUKI_MODE=COLLECT", "mode", "collect"},
    {"HOUKI_MODE= Ignore-Free\t", "mode", "ignore-free"},
    {"HOUKI_MODE=off\r\n", "mode", "off"},
    {"HOUKI_COLLECTOR=  MARK-sweep ", "collector", "mark-sweep"},
};

START_TEST(case_and_blanks_are_ignored)
{
    json_t *statistics = statistics_of("nothing", spellings[_i].setting, NULL);
    ck_assert_str_eq(document_string(statistics, spellings[_i].field), spellings[_i].value);
}
END_TEST

static const char *const two_megabytes[] = {"2M", "2m", " 2MB ", "2MiB", "2048K", "2097152"};

START_TEST(min_heap_sets_the_pace)
{
    char *setting = string_format("HOUKI_MIN_HEAP=%s", two_megabytes[_i]);
    json_int_t collections = collections_of("leaks", setting, NULL);
    ck_assert_int_ge(collections, 10);
    ck_assert_int_le(collections, 22);
}
END_TEST

START_TEST(nothing_is_collected_below_min_heap)
{
    ck_assert_int_eq(collections_of("leaks", "HOUKI_MIN_HEAP=1G", NULL), 0);
}
END_TEST

START_TEST(growth_sets_the_pace)
{
    const char *name = "leaks_beside_live_list";
    ck_assert_int_gt(collections_of(name, "HOUKI_MIN_HEAP=256K", "HOUKI_GROWTH=25"),
                     3 * collections_of(name, "HOUKI_MIN_HEAP=256K", "HOUKI_GROWTH=400%"));
}
END_TEST

START_TEST(max_heap_bounds_the_peak)
{
    json_t *statistics = statistics_of("leaks", "HOUKI_MAX_HEAP=6M", "HOUKI_MIN_HEAP=1G");
    ck_assert_int_le(document_integer(statistics, "peak_heap_bytes"), 6 * MB);
}
END_TEST

START_TEST(only_ignored_frees_cause_collections)
{
    ck_assert_int_eq(collections_of("frees", "HOUKI_MIN_HEAP=1M", "HOUKI_MODE=collect"), 0);
    ck_assert_int_gt(collections_of("frees", "HOUKI_MIN_HEAP=1M", "HOUKI_MODE=ignore-free"), 10);
}
END_TEST

static void expect_nothing_reclaimed(const json_t *statistics)
{
    ck_assert_int_eq(document_integer(statistics, "reclaimed_bytes"), 0);
    ck_assert_int_ge(document_integer(statistics, "peak_heap_bytes"), LEAKED_BYTES);
}

START_TEST(off_keeps_everything)
{
    expect_nothing_reclaimed(statistics_of("leaks", "HOUKI_MODE=off", "HOUKI_MIN_HEAP=1M"));
}
END_TEST

static const struct {
    const char *setting, *accepted;
} mistakes[] = {
    {"HOUKI_MODE=colect", "ignore-free"},
    {"HOUKI_MODE=collect off", "ignore-free"},
    {"HOUKI_MODE=two\nlines", "ignore-free"},
    {"HOUKI_MODE=%s%n", "ignore-free"},
    {"HOUKI_COLLECTOR=laz", "mark-sweep"},
    {"HOUKI_MIN_HEAP=8Q", "size"},
    {"HOUKI_MIN_HEAP=-1", "size"},
    {"HOUKI_MIN_HEAP=99999999999999999999G", "size"},
    {"HOUKI_MAX_HEAP=lots", "size"},
    {"HOUKI_MAX_HEAP=0", "size"},
    {"HOUKI_GROWTH=fast", "percent"},
    {"HOUKI_POINTERS=all", "any or aligned"},
    {"HOUKI_GRACE=some", "size"},
    {"HOUKI_IO_URING=1", "wait or reclaim"},
    {"HOUKI_KNOWN=yes", "hide or list"},
    {"HOUKI_MOD=off", "MODE"},
    {"HOUKI_MINHEAP=1M", "MIN_HEAP"},
    {"HOUKI_mode=off", "MODE"},
    {"HOUKI_=1", "MODE"},
};

static void expect_complaint(const char *errors, const char *setting, const char *accepted)
{
    char *opening = string_format("houki: %.*s", (int)strcspn(setting, "="), setting);
    ck_assert_msg(string_is_one_line(errors) && string_starts_with(errors, opening),
                  "expected one line starting \"%s\", not \"%s\"", opening, errors);
    assert_contains(errors, accepted);
}

START_TEST(mistake_gets_one_line_and_no_reclaiming)
{
    struct outcome outcome = run("leaks", mistakes[_i].setting, NULL);
    expect_complaint(outcome.errors, mistakes[_i].setting, mistakes[_i].accepted);
    expect_nothing_reclaimed(document_read(statistics_path));
}
END_TEST

START_TEST(long_value_leaves_room_for_every_collector)
{
    char *setting = string_format("HOUKI_COLLECTOR=%050000d", 0);
    char *errors = run("nothing", setting, NULL).errors;
    for (int i = 0; i < COLLECTOR_NAME_COUNT; i++)
        expect_complaint(errors, setting, collector_names[i]);
}
END_TEST

START_TEST(frees_work_again_after_a_mistake)
{
    run("frees", "HOUKI_MODE=ignore-free", "HOUKI_GROWTH=fast");
    ck_assert_int_lt(document_integer(document_read(statistics_path), "peak_heap_bytes"), 4 * MB);
}
END_TEST

START_TEST(similar_names_are_left_alone)
{
    ck_assert_int_gt(collections_of("leaks", "HOUKI=1", "MY_HOUKI_MODE=off"), 0);
}
END_TEST

START_TEST(only_acts_in_the_named_program)
{
    ck_assert_int_gt(collections_of("leaks", "HOUKI_ONLY=leaky", NULL), 0);
}
END_TEST

static const char *const other_names[] = {"HOUKI_ONLY=leak", "HOUKI_ONLY=leaky2"};

START_TEST(only_leaves_other_programs_alone)
{
    struct outcome outcome = run("leaks", other_names[_i], "HOUKI_MAX_HEAP=8M");
    ck_assert_str_eq(outcome.errors, "");
    ck_assert_uint_gt(outcome.peak_resident_bytes, LEAKED_BYTES);
    ck_assert_int_eq(access(statistics_path, F_OK), -1);
}
END_TEST

START_TEST(only_reaches_through_a_shell)
{
    char *path = scratch_path("statistics.json");
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS("sh", "-c", "\"$0\" leaks && \"$0\" leaks && exit 3", leaky),
        .environment = STRINGS("HOUKI_ONLY=leaky", string_format("HOUKI_STATS=%s", path)),
        .preload = VERIFIED_LIBRARY,
    });
    assert_status(outcome, 3);
    json_t *documents = documents_read(path);
    ck_assert_uint_eq(json_array_size(documents), 2);
    ck_assert_int_gt(document_integer(json_array_get(documents, 1), "collections"), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("settings");
    TCase *values = suite_add_case(suite, "values");
    tcase_add_test(values, collects_silently_with_no_settings);
    tcase_add_test(values, grace_is_for_collect_unless_it_is_asked_for);
    tcase_add_test(values, empty_values_mean_the_defaults);
    tcase_add_test(values, the_exact_heaps_variable_is_no_mistake);
    tcase_add_loop_test(values, case_and_blanks_are_ignored, 0, COUNT_OF(spellings));
    tcase_add_loop_test(values, min_heap_sets_the_pace, 0, COUNT_OF(two_megabytes));
    tcase_add_test(values, nothing_is_collected_below_min_heap);
    tcase_add_test(values, growth_sets_the_pace);
    tcase_add_test(values, max_heap_bounds_the_peak);
    tcase_add_test(values, only_ignored_frees_cause_collections);
    tcase_add_test(values, off_keeps_everything);

    TCase *wrong = suite_add_case(suite, "mistakes");
    tcase_add_loop_test(wrong, mistake_gets_one_line_and_no_reclaiming, 0, COUNT_OF(mistakes));
    tcase_add_test(wrong, long_value_leaves_room_for_every_collector);
    tcase_add_test(wrong, frees_work_again_after_a_mistake);
    tcase_add_test(wrong, similar_names_are_left_alone);

    TCase *only = suite_add_case(suite, "only");
    tcase_add_test(only, only_acts_in_the_named_program);
    tcase_add_loop_test(only, only_leaves_other_programs_alone, 0, COUNT_OF(other_names));
    tcase_add_test(only, only_reaches_through_a_shell);
    return suite;
}
