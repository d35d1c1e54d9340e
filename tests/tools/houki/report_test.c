/* houki report and houki leaks. */
#include "tests/support/random.h"
#include "tests/tools/browser.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>

static const char shapes[] = PROGRAMS "reports/shapes-O2",
                  endings[] = PROGRAMS "reports/endings-O2";
static const char service[] = PROGRAMS "reports/service-O2";

/* The least that a report holds, with a name that would like to be markup, a colour and a rule. */
#define ODD_NAME "</script><b id=odd>;\\u001b[31m$\\nx"
#define MINIMAL(pid, function)                                                                  \
    "{\"version\": 1, \"program\": \"app\", \"pid\": " #pid ", \"leaked_bytes\": 3200, "        \
    "\"leaked_blocks\": 100, \"leaks\": [{\"kind\": \"direct\", \"bytes\": 32, \"blocks\": 1, " \
    "\"retained_bytes\": 3200, \"stack\": [{\"function\": \"" function                          \
    "\", \"file\": \"leaks.c\", "                                                               \
    "\"line\": 31, \"module\": \"/absent/app\", \"offset\": 4711}, {\"function\": \"main\"}]}]}\n"

static struct outcome report(const char *format, const char *input)
{
    return command_run((struct command){
        .arguments = STRINGS(houki, "report", "--format", format, "-"), .input = input});
}

START_TEST(each_format_says_what_leaked)
{
    assert_prints(report("text", MINIMAL(7, "list")),
                  "houki: app (pid 7): 3,200 bytes in 100 blocks leaked\n\n"
                  "32 bytes in 1 block, retaining 3,200 bytes\n    list  leaks.c:31\n    main\n");
    /* A process counts by its last report. */
    const char *three = MINIMAL(7, "old") MINIMAL(7, "list") MINIMAL(8, "list");
    assert_prints(report("folded", three), "main;list 64\n");
    assert_prints(report("suppressions", three), "# 6,400 bytes\nleak:^list$\n");
    ck_assert(json_equal(documents_parse(report("json", three).output), documents_parse(three)));
}
END_TEST

START_TEST(names_stay_text)
{
    const char *input = MINIMAL(7, ODD_NAME);
    assert_contains(report("text", input).output, "<b id=odd>;\\x1b[31m$\\x0ax  leaks.c");
    assert_prints(report("folded", input), "main;</script><b id=odd>\\x3b\\x1b[31m$\\x0ax 32\n");
    assert_contains(report("suppressions", input).output, "leak:^</script><b id=odd>;*[31m**x$\n");
    assert_contains(report("text", MINIMAL(7, "caf\xe9")).output, "caf\xef\xbf\xbd");
}
END_TEST

static const struct {
    const char *input, *problem;
} damaged[] = {
    {"", "it is empty"},
    {"hello", "stdin:1: not a report or statistics"},
    {"{\"name\": \"package\"}", "stdin:1: not a report or statistics"},
    {"{\"version\": 2, \"leaks\": []}", "version 2 is newer"},
    {"{\"version\": 1, \"leaked_bytes\": 1, \"leaks\": [3]}", "leak 1 needs"},
    {"{\"a\":[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[[", "deeper than the limit of 32"},
};

START_TEST(foreign_input_is_refused)
{
    assert_refuses(report("text", damaged[_i].input), 2, damaged[_i].problem);
}
END_TEST

START_TEST(documents_before_a_cut_are_still_shown)
{
    const char whole[] = MINIMAL(7, "first"), cut[] = MINIMAL(8, "second");
    struct random random = {11};
    for (int round = 0; round < 40; round++) {
        int length = 1 + (int)random_below(&random, sizeof cut - 3);
        struct outcome outcome = report("folded", string_format("%s%.*s", whole, length, cut));
        assert_status(outcome, 2);
        ck_assert_str_eq(outcome.output, "main;first 32\n");
        assert_contains(outcome.errors, "stdin:2: the document that starts here is truncated");
    }
}
END_TEST

START_TEST(damage_never_crashes_it)
{
    static const char *const formats[] = {"text", "json",  "folded", "suppressions",
                                          "html", "junit", "sarif",  "valgrind"};
    struct random random = {12};
    for (int round = 0; round < 100; round++) {
        char input[] = MINIMAL(7, "list");
        input[random_below(&random, sizeof input - 1)] = "{}[]\",:0-x\\"[random_below(&random, 11)];
        struct outcome outcome = report(formats[round % COUNT_OF(formats)], input);
        bool is_refused = *outcome.errors && !string_count(outcome.errors, "no narrow rule");
        ck_assert_msg(outcome.status == (is_refused ? 2 : 0), "%s", input);
    }
}
END_TEST

START_TEST(other_encodings_read_the_same)
{
    char *path = scratch_path("r.json");
    string_to_file(path, "\xef\xbb\xbf" MINIMAL(7, "caf\xc3\xa9"));
    const char *convert =
        "sed 's/, /,\\r\\n/g' \"$1\" | iconv -f UTF-8 -t $2 | \"$0\" report --format folded -";
    const char *encoding = (const char *[]){"UTF-8", "UTF-16LE", "UTF-16BE"}[_i];
    assert_prints(RUN("sh", "-c", convert, houki, path, encoding), "main;caf\xc3\xa9 32\n");
    assert_refuses(RUN(houki, "report", "--output", path, path), 2,
                   "would overwrite its own input");
}
END_TEST

START_TEST(the_page_works_in_a_browser)
{
    char *input = scratch_path("r.json"), *page = scratch_path("r.html");
    string_to_file(input,
                   MINIMAL(7, "list")
                       MINIMAL(8, ODD_NAME) "{\"version\": 1, \"collections\": 1, \"timeline\": "
                                            "[{\"time_ms\": 5, \"pause_ms\": 1.5, "
                                            "\"heap_bytes\": 9000000, \"marked_bytes\": 100}]}");
    assert_prints(RUN(houki, "report", "--format=html", "--output", page, input), "");
    char *all = page_as_shown(page, "");
    assert_contains(all, "6,400 bytes in 200 blocks leaked");
    assert_contains(all, "title=\"main: 64 bytes\"");
    assert_contains(all, "<summary>&lt;/script&gt;&lt;b id=odd&gt;");
    ck_assert_int_eq(string_count(all, "<polyline"), 3);
    char *searched = page_as_shown(page, "#search=LIST");
    assert_contains(searched, "Showing 1 of 2 stacks");
    assert_contains(searched, "title=\"main: 32 bytes\"");
}
END_TEST

START_TEST(the_page_leads_with_the_users_frame)
{
    char *input = scratch_path("r.json"), *page = scratch_path("r.html");
    assert_exits(RUN(houki, "leaks", "--report", input, templates), 23);
    const char *add = "echo '{\"version\": 1, \"program\": \"go\", \"skipped\": \"no_memory\", "
                      "\"leaked_bytes\": 0, \"leaks\": []}' >> \"$0\"";
    assert_prints(RUN("sh", "-c", add, input), "");
    assert_prints(RUN(houki, "report", "--output", page, input), "");
    char *folded = page_as_shown(page, "");
    assert_contains(folded, "<summary>shop::Cache&lt;...&gt;::put(std::string const&amp;)<");
    assert_contains(folded, "; 1 could not be checked</h1>");
    assert_contains(folded, "go: the leak check was skipped (no_memory)");
    ck_assert_int_eq(string_count(folded, "<summary>std::") + string_count(folded, "_Rb_tree"), 0);
    assert_contains(page_as_shown(page, "#all-frames"), "_Rb_tree");
}
END_TEST

START_TEST(leaks_sets_the_status)
{
    assert_exits(RUN(houki, "leaks", shapes, "list"), 23);
    assert_exits(RUN(houki, "leaks", "--exitcode", "9", shapes, "list"), 9);
    assert_exits(RUN(houki, "leaks", shapes, "nothing_lost"), 0);
    assert_exits(RUN(houki, "leaks", "sh", "-c", "exit 4"), 4);
    assert_refuses(RUN(houki, "leaks", "/absent"), 127, "/absent");
    assert_refuses(RUN(houki, "leaks", "--stack-depth", "deep", shapes), 2, "HOUKI_STACK_DEPTH");
    assert_refuses(RUN(houki, "leaks", "--report", "/absent/r", shapes), 2, "cannot write");
}
END_TEST

START_TEST(leaks_sums_up_over_children_that_keep_their_status)
{
    struct outcome outcome = RUN(houki, "leaks", endings, "with_children");
    assert_status(outcome, 23);
    assert_contains(outcome.errors, "207 bytes in 3 blocks leaked by 3 of 3 processes\n");
}
END_TEST

START_TEST(leaks_passes_on_a_fatal_signal_and_still_reports)
{
    char *folder = scratch_folder();
    struct outcome outcome =
        command_run((struct command){.arguments = STRINGS(houki, "leaks", endings, "by_interrupt"),
                                     .environment = STRINGS(string_format("TMPDIR=%s", folder))});
    assert_signal(outcome, SIGINT);
    assert_contains(outcome.errors, "100 bytes in 1 block leaked");
    ck_assert_int_eq(rmdir(folder), 0);
}
END_TEST

START_TEST(leaks_shows_reports_from_a_running_program)
{
    struct outcome outcome =
        RUN(houki, "leaks", "--report-signal", "USR2", service, "signalled_three_times");
    assert_contains(outcome.errors,
                    "report 3: 30 bytes in 3 blocks leaked; new: 10 bytes in 1 block");
    assert_contains(outcome.errors, "held by session_table->{push}+0...\n");
}
END_TEST

START_TEST(generated_suppressions_suppress)
{
    char *saved = scratch_path("r.json"), *rules = scratch_path("rules");
    string_to_file(saved, "from an earlier run");
    assert_exits(RUN(houki, "leaks", "--report", saved, shapes, "through_libc"), 23);
    assert_prints(RUN(houki, "report", "--format", "suppressions", "--output", rules, saved), "");
    assert_contains(string_from_file(rules), "leak:^through_libc$");
    struct outcome outcome = RUN(houki, "leaks", "--suppressions", rules, shapes, "through_libc");
    assert_status(outcome, 0);
    assert_contains(outcome.errors, "used    leak:^through_libc$  201 bytes");
}
END_TEST

START_TEST(separate_debug_files_are_used)
{
    const char *split =
        "cp \"$0\" app && objcopy --only-keep-debug --compress-debug-sections app app.debug && "
        "objcopy --strip-all --add-gnu-debuglink=app.debug app && \"$1\" leaks ./app inlined";
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS("sh", "-c", split, shapes, houki), .folder = scratch_folder()});
    assert_contains(outcome.errors, "inlined_helper  ");
    assert_contains(outcome.errors, "shapes.c:");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("report");
    TCase *all = suite_add_case(suite, "report");
    tcase_add_test(all, each_format_says_what_leaked);
    tcase_add_test(all, names_stay_text);
    tcase_add_loop_test(all, foreign_input_is_refused, 0, COUNT_OF(damaged));
    tcase_add_test(all, documents_before_a_cut_are_still_shown);
    tcase_add_test(all, damage_never_crashes_it);
    tcase_add_loop_test(all, other_encodings_read_the_same, 0, 3);
    tcase_add_test(all, the_page_works_in_a_browser);
    tcase_add_test(all, the_page_leads_with_the_users_frame);
    tcase_add_test(all, leaks_sets_the_status);
    tcase_add_test(all, leaks_sums_up_over_children_that_keep_their_status);
    tcase_add_test(all, leaks_passes_on_a_fatal_signal_and_still_reports);
    tcase_add_test(all, leaks_shows_reports_from_a_running_program);
    tcase_add_test(all, generated_suppressions_suppress);
    tcase_add_test(all, separate_debug_files_are_used);
    return suite;
}
