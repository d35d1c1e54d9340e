/* What the statistics say, and that they reach their destination however the program ends. */
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <string.h>
#include <sys/stat.h>

enum { MB = 1 << 20, LEAKED_BYTES = 32 * MB, LIVE_BYTES = 4 * MB };

static const char leaky[] = PROGRAMS "leaky";
static const char *folder, *program_name, *collector;

static void set_up(void)
{
    folder = scratch_folder();
    program_name = leaky;
    collector = "";
}

static char *in_folder(const char *name)
{
    return string_format("%s/%s", folder, name);
}

static struct outcome run(const char *name, const char *destination)
{
    return command_run((struct command){
        .executable = leaky,
        .arguments = STRINGS(program_name, name),
        .environment = STRINGS("HOUKI_MIN_HEAP=1M", string_format("HOUKI_STATS=%s", destination),
                               string_format("HOUKI_COLLECTOR=%s", collector)),
        .preload = VERIFIED_LIBRARY,
        .folder = folder,
    });
}

static struct outcome run_quietly(const char *name, const char *destination)
{
    struct outcome outcome = run(name, destination);
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.errors, "");
    return outcome;
}

static json_t *statistics_of(const char *name)
{
    run_quietly(name, "out.json");
    return document_read(in_folder("out.json"));
}

static void expect_most_reclaimed(const json_t *statistics)
{
    ck_assert_int_gt(document_integer(statistics, "reclaimed_bytes"), LEAKED_BYTES * 3 / 4);
    ck_assert_int_lt(document_integer(statistics, "reclaimed_bytes"), LEAKED_BYTES * 3 / 2);
}

static void expect_one_text(const char *text)
{
    ck_assert_msg(string_count(text, "houki: statistics for leaky") == 1, "found \"%s\"", text);
    assert_contains(text, "collections");
    assert_contains(text, "reclaimed");
}

START_TEST(figures_match_the_program)
{
    collector = collector_names[_i];
    pid_t pid = run_quietly("leaks_beside_live_list", "out.json").pid;
    json_t *statistics = document_read(in_folder("out.json"));
    ck_assert_int_eq(document_integer(statistics, "version"), 1);
    ck_assert_int_eq(document_integer(statistics, "pid"), pid);
    ck_assert_str_eq(document_string(statistics, "program"), "leaky");
    ck_assert_str_eq(document_string(statistics, "mode"), "collect");
    ck_assert_str_eq(document_string(statistics, "collector"), collector);
    ck_assert_int_eq(document_integer(statistics, "skipped_collections"), 0);
    ck_assert(json_equal(json_object_get(statistics, "skip_reasons"), json_object()));
    expect_most_reclaimed(statistics);

    json_int_t collections = document_integer(statistics, "collections");
    ck_assert_int_ge(collections, 4);
    ck_assert_int_ge(document_integer(statistics, "marked_bytes"), LIVE_BYTES);
    ck_assert_int_le(document_integer(statistics, "marked_bytes"), collections * 2 * LIVE_BYTES);
    ck_assert_int_gt(document_integer(statistics, "peak_heap_bytes"), LIVE_BYTES);
    ck_assert_int_lt(document_integer(statistics, "peak_heap_bytes"), LEAKED_BYTES);
    ck_assert_double_gt(document_number(statistics, "max_pause_ms"), 0);
    ck_assert_double_gt(document_number(statistics, "total_pause_ms"),
                        document_number(statistics, "max_pause_ms"));
}
END_TEST

static json_t *ordered_timeline(const json_t *statistics)
{
    json_t *timeline = json_object_get(statistics, "timeline");
    ck_assert_uint_gt(json_array_size(timeline), 1);
    for (size_t i = 1; i < json_array_size(timeline); i++) {
        json_t *entry = json_array_get(timeline, i), *earlier = json_array_get(timeline, i - 1);
        ck_assert(document_integer(entry, "collection") > document_integer(earlier, "collection"));
        ck_assert(document_number(entry, "time_ms") >= document_number(earlier, "time_ms"));
        ck_assert(document_number(entry, "pause_ms") <=
                  document_number(statistics, "max_pause_ms"));
    }
    return timeline;
}

START_TEST(short_timeline_is_complete)
{
    json_t *statistics = statistics_of("leaks"), *timeline = ordered_timeline(statistics);
    json_int_t marked = 0;
    ck_assert_int_eq(json_array_size(timeline), document_integer(statistics, "collections"));
    for (size_t i = 0; i < json_array_size(timeline); i++)
        marked += document_integer(json_array_get(timeline, i), "marked_bytes");
    ck_assert_int_eq(marked, document_integer(statistics, "marked_bytes"));
}
END_TEST

START_TEST(long_timeline_is_bounded)
{
    json_t *statistics = statistics_of("leaks_for_long");
    ck_assert_int_gt(document_integer(statistics, "collections"), 1000);
    ck_assert_uint_lt(json_array_size(ordered_timeline(statistics)), 1000);
}
END_TEST

START_TEST(text_goes_to_stderr)
{
    struct outcome outcome = run("leaks", " STDERR ");
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.output, "");
    expect_one_text(outcome.errors);
}
END_TEST

START_TEST(ending_of_path_chooses_the_format)
{
    run_quietly("leaks", "out.json.txt");
    expect_one_text(string_from_file(in_folder("out.json.txt")));
    run_quietly("leaks", "out.jsonl");
    expect_most_reclaimed(document_read(in_folder("out.jsonl")));
}
END_TEST

START_TEST(placeholders_are_expanded)
{
    pid_t pid = run_quietly("leaks", "%e.%p.json").pid;
    expect_most_reclaimed(document_read(in_folder(string_format("leaky.%d.json", pid))));
}
END_TEST

START_TEST(starting_folder_has_no_placeholders)
{
    folder = in_folder("100%p");
    ck_assert(!mkdir(folder, 0700));
    expect_most_reclaimed(statistics_of("leaks"));
}
END_TEST

START_TEST(path_is_relative_to_starting_folder)
{
    ck_assert(!mkdir(in_folder("elsewhere"), 0700));
    expect_most_reclaimed(statistics_of("changes_folder"));
}
END_TEST

START_TEST(runs_append_to_a_private_file)
{
    pid_t pids[] = {run_quietly("nothing", "out.json").pid, run_quietly("leaks", "out.json").pid};
    json_t *documents = documents_read(in_folder("out.json"));
    ck_assert_uint_eq(json_array_size(documents), 2);
    for (int i = 0; i < 2; i++)
        ck_assert_int_eq(document_integer(json_array_get(documents, i), "pid"), pids[i]);
    struct stat file;
    ck_assert(!stat(in_folder("out.json"), &file));
    ck_assert_int_eq(file.st_mode & 0777, 0600);
}
END_TEST

static const char *const unwritable[] = {"missing/out.json", ".", "/dev/full"};

START_TEST(unwritable_destination_gives_way_to_stderr)
{
    struct outcome outcome = run("leaks", unwritable[_i]);
    assert_status(outcome, 0);
    ck_assert_msg(string_starts_with(outcome.errors, "houki: HOUKI_STATS"), "%s", outcome.errors);
    expect_one_text(outcome.errors);
}
END_TEST

static const struct {
    const char *name, *output;
} endings[] = {{"ends_with_exit", "flushed"}, {"ends_abruptly", ""}, {"ends_quickly", ""}};

START_TEST(ending_is_recorded_and_unchanged)
{
    struct outcome outcome = run(endings[_i].name, "out.json");
    assert_status(outcome, 7);
    ck_assert_str_eq(outcome.output, endings[_i].output);
    expect_most_reclaimed(document_read(in_folder("out.json")));
}
END_TEST

START_TEST(stderr_closed_by_exit_handler)
{
    struct outcome outcome = run("closes_stderr_at_exit", "stderr");
    assert_status(outcome, 0);
    expect_one_text(outcome.errors);
}
END_TEST

START_TEST(every_descriptor_closed)
{
    expect_most_reclaimed(statistics_of("closes_every_descriptor"));
}
END_TEST

START_TEST(environment_and_name_overwritten)
{
    json_t *statistics = statistics_of("clears_environment");
    expect_most_reclaimed(statistics);
    ck_assert_str_eq(document_string(statistics, "program"), "leaky");
}
END_TEST

START_TEST(forked_child_counts_afresh)
{
    pid_t pid = run_quietly("forks", "out.json").pid;
    json_t *documents = documents_read(in_folder("out.json"));
    json_t *child = json_array_get(documents, 0), *parent = json_array_get(documents, 1);
    ck_assert_uint_eq(json_array_size(documents), 2);
    ck_assert_int_eq(document_integer(parent, "pid"), pid);
    ck_assert_int_ne(document_integer(child, "pid"), pid);
    expect_most_reclaimed(parent);
    ck_assert_int_gt(document_integer(child, "reclaimed_bytes"), 0);
    ck_assert_int_lt(document_integer(child, "reclaimed_bytes"), LEAKED_BYTES / 2);
}
END_TEST

START_TEST(vfork_child_writes_nothing)
{
    expect_most_reclaimed(statistics_of("vforks"));
}
END_TEST

static const char *const odd_names[] = {
    "with \"quotes\" and \\", "two\nlines\t\x1b[31m", "%s%n%p", "箒", "",
};

START_TEST(odd_name_survives_json)
{
    program_name = odd_names[_i];
    ck_assert_str_eq(document_string(statistics_of("nothing"), "program"), program_name);
}
END_TEST

/* Jansson refuses a document that is not UTF-8. */
START_TEST(invalid_utf8_in_name_is_replaced)
{
    program_name = "cut\xE7\xAE-stray\xFF-overlong\xC0\xAF-surrogate\xED\xA0\x80-end";
    const char *name = document_string(statistics_of("nothing"), "program");
    ck_assert(string_starts_with(name, "cut"));
    assert_contains(name, "-end");
}
END_TEST

START_TEST(odd_name_cannot_disturb_a_terminal)
{
    program_name = "two\nlines\x1b[31m";
    char *text = run("nothing", "stderr").errors;
    assert_contains(text, "statistics for two");
    ck_assert(!strchr(text, '\x1b') && !strstr(text, "two\n"));
}
END_TEST

static TCase *add_case(Suite *suite, const char *name)
{
    TCase *test_case = suite_add_case(suite, name);
    tcase_add_checked_fixture(test_case, set_up, NULL);
    return test_case;
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("statistics");
    TCase *figures = add_case(suite, "figures");
    tcase_add_loop_test(figures, figures_match_the_program, 0, COLLECTOR_NAME_COUNT);
    tcase_add_test(figures, short_timeline_is_complete);
    tcase_add_test(figures, long_timeline_is_bounded);

    TCase *places = add_case(suite, "destinations");
    tcase_add_test(places, text_goes_to_stderr);
    tcase_add_test(places, ending_of_path_chooses_the_format);
    tcase_add_test(places, placeholders_are_expanded);
    tcase_add_test(places, starting_folder_has_no_placeholders);
    tcase_add_test(places, path_is_relative_to_starting_folder);
    tcase_add_test(places, runs_append_to_a_private_file);
    tcase_add_loop_test(places, unwritable_destination_gives_way_to_stderr, 0,
                        COUNT_OF(unwritable));

    TCase *ends = add_case(suite, "endings");
    tcase_add_loop_test(ends, ending_is_recorded_and_unchanged, 0, COUNT_OF(endings));
    tcase_add_test(ends, stderr_closed_by_exit_handler);
    tcase_add_test(ends, every_descriptor_closed);
    tcase_add_test(ends, environment_and_name_overwritten);
    tcase_add_test(ends, forked_child_counts_afresh);
    tcase_add_test(ends, vfork_child_writes_nothing);

    TCase *names = add_case(suite, "names");
    tcase_add_loop_test(names, odd_name_survives_json, 0, COUNT_OF(odd_names));
    tcase_add_test(names, invalid_utf8_in_name_is_replaced);
    tcase_add_test(names, odd_name_cannot_disturb_a_terminal);
    return suite;
}
