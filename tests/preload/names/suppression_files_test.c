/* Which files are read, by the library and through the command, and who says what is wrong. */
#include "preload/names/suppression_files.h"
#include "tests/support/scenes.h"

static const struct {
    const char *options, *file;
} options[] = {
    {"", ""},
    {"suppressions=a", "a"},
    {"verbosity=1:suppressions=a,print_suppressions=0", "a"},
    {" \tsuppressions='a: \"b'\nexitcode=1", "a: \"b"},
    {"suppressions=a suppressions=\"b,c\"", "b,c"},
    {"suppressions=a:suppressions=", ""},
    {"print_suppressions=1 log_path='x suppressions=a'", ""},
    {"word:suppressions=a", "a"},
    {"suppressions='open", ""},
};

START_TEST(a_sanitizers_options_are_read_as_it_reads_them)
{
    struct value file = suppression_file_in_options(options[_i].options);
    ck_assert_str_eq(string_format("%.*s", (int)(file.end - file.start), file.start),
                     options[_i].file);
}
END_TEST

/* The files take out 1, 2 and 8 of the scene's 63 bytes. The shell and its child each read them. */
static struct outcome run_in_folder(const char *start, const char *report)
{
    char *folder = scratch_folder();
    string_to_file(string_format("%s/one", folder), "leak:inlined_helper\n");
    string_to_file(string_format("%s/t:wo", folder), "leak:strdup\n");
    string_to_file(string_format("%s/bad", folder),
                   "wrong\n{\nname\nMemcheck:Leak\nfun:posix_memalign\n}\n");
    char *line = string_format(
        "%s sh -c 'cd /; $0 assorted; exit 0' " PROGRAMS "reports/suppressed-O2", start);
    return command_run(
        (struct command){.arguments = STRINGS("sh", "-c", line),
                         .environment = STRINGS(string_format("HOUKI_REPORT=%s", report)),
                         .folder = folder});
}

#define RUN " " TEST_BUILD "/houki run --mode report "
#define ALONE " HOUKI_MODE=report LD_PRELOAD=" LIBRARY

static const struct {
    const char *start;
    int suppressed_bytes;
    const char *complaint;
} runs[] = {
    {RUN "--suppressions one --suppressions t:wo", 3, NULL},
    {RUN "--suppressions t:wo --suppressions=one", 3, NULL},
    {RUN "--suppressions one --suppressions= --suppressions t:wo", 2, NULL},
    {"HOUKI_SUPPRESSIONS=one" RUN "--suppressions t:wo", 2, NULL},
    {"HOUKI_SUPPRESSIONS=one" RUN "--suppressions=", 0, NULL},
    {"HOUKI_SUPPRESSIONS=' one:t:wo: '" RUN, 3, NULL},
    {"HOUKI_SUPPRESSIONS=one" RUN "env -C /" RUN, 1, NULL},
    {"HOUKI_SUPPRESSIONS=$PWD/t:wo" ALONE, 2, NULL},
    {"LSAN_OPTIONS=exitcode=1:suppressions=one" RUN, 1, NULL},
    {"LSAN_OPTIONS=suppressions=one" RUN "--suppressions t:wo", 2, NULL},
    {"LSAN_OPTIONS=suppressions=\\\"$PWD/t:wo\\\"" ALONE, 2, NULL},
    {RUN "--suppressions bad", 8,
     "/bad:1: expected leak:PATTERN or {, found \"wrong\"; ignoring it"},
    {RUN "--only suppressed-O2 --suppressions bad", 8, "/bad:1: expected"},
    {"HOUKI_SUPPRESSIONS=$PWD/bad" ALONE, 8, "/bad:1: expected"},
    {"HOUKI_ONLY=suppressed-O2 HOUKI_SUPPRESSIONS=$PWD/bad" ALONE, 8, "/bad:1: expected"},
    {"HOUKI_SUPPRESSIONS=/absent:$PWD/one" ALONE, 1, "HOUKI_SUPPRESSIONS: cannot read /absent"},
    {"HOUKI_SUPPRESSIONS=one" ALONE, 0, "cannot read one"},
    {"LSAN_OPTIONS=suppressions=absent" RUN, 0, "LSAN_OPTIONS: cannot read absent"},
    {"HOUKI_SUPPRESSIONS=/dev/zero" ALONE, 0, "cannot read /dev/zero: over 16 MiB"},
};

START_TEST(files_add_up_and_a_fault_is_said_once)
{
    char *report = scratch_path("report.json");
    struct outcome outcome = run_in_folder(runs[_i].start, report);
    assert_status(outcome, 0);
    json_t *first = json_array_get(documents_read(report), 0);
    ck_assert_str_eq(document_string(first, "program"), "suppressed-O2");
    ck_assert_int_eq(document_integer(first, "suppressed_bytes"), runs[_i].suppressed_bytes);
    ck_assert_msg(string_count(outcome.errors, "\n") == !!runs[_i].complaint, "%s", outcome.errors);
    if (runs[_i].complaint) assert_contains(outcome.errors, runs[_i].complaint);
}
END_TEST

START_TEST(the_command_refuses_a_file_that_it_cannot_read)
{
    struct outcome outcome =
        run_in_folder(RUN "--suppressions absent --suppressions one", scratch_path("report.json"));
    assert_status(outcome, 2);
    assert_contains(outcome.errors, "cannot read absent: No such file or directory\n");
}
END_TEST

START_TEST(a_check_for_hidden_pointers_takes_nothing_from_the_sanitizers_options)
{
    struct scene_run run =
        scene_run("suppressed-O2", "family",
                  STRINGS("HOUKI_MODE=check", "LSAN_OPTIONS=suppressions=/absent"));
    ck_assert_str_eq(run.outcome.errors, "");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("suppression_files");
    TCase *all = suite_add_case(suite, "suppression_files");
    tcase_add_test(all, the_command_refuses_a_file_that_it_cannot_read);
    tcase_add_loop_test(all, a_sanitizers_options_are_read_as_it_reads_them, 0, COUNT_OF(options));
    tcase_add_loop_test(all, files_add_up_and_a_fault_is_said_once, 0, COUNT_OF(runs));
    tcase_add_test(all, a_check_for_hidden_pointers_takes_nothing_from_the_sanitizers_options);
    return suite;
}
