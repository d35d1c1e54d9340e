/* What houki report makes of whole runs, as text, JUnit XML and SARIF. */
#include "tests/tools/checks.h"

#include <string.h>

/* JSON is written here with backticks for its quotes. */
#define FRAME(function, file, line) \
    "{`function`: `" function "`, `file`: `" file "`, `line`: " #line "}"
#define ENTRY(kind, frames) "{`kind`: `" kind "`, `bytes`: 32, `blocks`: 1, `stack`: [" frames "]}"
#define MAIN FRAME("main", "main.c", 9)
#define LIST FRAME("list", "list.c", 3) ", " MAIN
#define ODD "<b>]]>&amp;\\`{0}[link](x)\\\\\\u001b\\ufffe\xff"
#define ODD_SHOWN "<b>]]>&amp;\"{0}[link](x)\\\\x1b\\xef\\xbf\\xbe\xef\xbf\xbd"

static char *process(int pid, const char *leaks, const char *more)
{
    int count = string_count(leaks, "`bytes`");
    return string_format("{`version`: 1, `program`: `app`, `pid`: %d, `leaked_bytes`: %d, "
                         "`leaked_blocks`: %d, `leaks`: [%s]%s%s}\n",
                         pid, 32 * count, count, leaks, *more ? ", " : "", more);
}

static char *shown(const char *option, const char *reports)
{
    char *input = string_format("%s", reports);
    for (char *at = input; (at = strchr(at, '`'));) *at = '"';
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(houki, "report", option, "-"), .input = input, .folder = "/usr"});
    assert_status(outcome, 0);
    return outcome.output;
}

static char *text(const char *reports)
{
    return shown("--format=text", reports);
}

/* Debian's Python, for which its packages are installed. */
static char *consumed(const char *format, const char *reports)
{
    const char *script = TEST_SOURCE "/tests/tools/consumers/consume.py";
    struct outcome outcome = command_run(
        (struct command){.arguments = STRINGS("/usr/bin/python3", script, format),
                         .input = shown(string_format("--format=%s", format), reports)});
    assert_status(outcome, 0);
    return outcome.output;
}

static const char *const endings[][2] = {
    {"r.JSON", "{\"version\": 1"},
    {"r.jsonl", "{\"version\": 1"},
    {"r.html", "<!DOCTYPE"},
    {"r.xml", "<?xml"},
    {"r.sarif", "{\"$schema"},
    {"r.1.sarif.json", "{\"$schema"},
    {"r.folded", "main;"},
    {"r.supp", "# No narrow rule"},
    {"r.valgrind.supp", "# 1,800,000"},
    {"r.log", "houki: leaky"},
    {"json", "houki: leaky"},
};

START_TEST(the_ending_picks_the_format)
{
    const char *saved = TEST_SOURCE "/tests/tools/released/version-1/leaks.json";
    char *path = scratch_path(endings[_i][0]);
    assert_exits(RUN(houki, "report", "--output", path, saved), 0);
    ck_assert(string_starts_with(string_from_file(path), endings[_i][1]));
    assert_prints(RUN(houki, "report", "--format=text", "--output", path, saved), "");
    ck_assert(string_starts_with(string_from_file(path), "houki: leaky"));
}
END_TEST

START_TEST(templates_are_folded)
{
    char *saved = scratch_path("r.json");
    struct outcome outcome = RUN(houki, "leaks", "--report", saved, templates);
    assert_contains(outcome.errors, " bytes\n    shop::build<shop::Cache<...> >()  ");
    assert_contains(outcome.errors,
                    "  via std::make_unique<shop::Cache<...>>()\n    core::fill()  ");
    assert_contains(outcome.errors, " from shop::Cache<...>::put(std::string const&)  ");
    assert_contains(RUN(houki, "report", "--all-frames", saved).output,
                    "std::make_unique<shop::Cache<std::");
    assert_contains(RUN(houki, "report", "--format=folded", saved).output,
                    "main;core::fill();shop::build<shop::Cache<...> >();std::make_unique<");
}
END_TEST

static const struct {
    const char *function, *file, *module;
    bool is_own;
} frames[] = {
    {"operator new[](unsigned long)", "", "/app", false},
    {"int* std::__copy<int>(int*)", "", "/app", false},
    {"std::vector<int> make<int>()", "", "/app", true},
    {"boost::any::swap()", "/usr/include/boost/any.hpp", "/app", false},
    {"core::start(int)", "", "/app", true},
    {"core::start", "core.cc", "/app", true},
    {"core::fmt::write", "", "/app", false},
    {"<alloc::vec::Vec<T> as core::clone::Clone>::clone", "", "/app", false},
    {"<&T as core::fmt::Display>::fmt", "", "/app", false},
    {"<app::Doc as core::clone::Clone>::clone", "", "/app", true},
    {"<alloc::string::String as app::Trim>::trim", "", "/app", true},
    {"call_once", "/rustc/0123/library/core/src/ops/function.rs", "/app", false},
    {"xmlNewDoc", "", "/usr/lib/x86_64-linux-gnu/libxml2.so.2", false},
    {"decode", "", "/home/me/libcodec.so", true},
    {"serve", "", "/usr/lib/app/server", true},
};

START_TEST(the_users_frame_leads)
{
    char *leak =
        string_format(ENTRY("direct", "{`function`: `%s`, `file`: `%s`, `module`: `%s`}, " MAIN),
                      frames[_i].function, frames[_i].file, frames[_i].module);
    ck_assert_int_eq(string_count(text(process(7, leak, "")), "block\n    main"),
                     !frames[_i].is_own);
    assert_contains(shown("--all-frames", process(7, leak, "")),
                    string_format("block\n    %s  ", frames[_i].function));
}
END_TEST

START_TEST(one_leak_in_many_processes_is_one_entry)
{
    const char *leaks = ENTRY("direct", LIST) ", " ENTRY("direct", MAIN);
    char *run = process(99, ENTRY("indirect", FRAME("list", "list.c", 4)), "");
    for (int i = 1; i <= 22; i++)
        run = string_format(
            "%s%s", run, process(i, leaks, string_format("`arguments`: [`./app`, `case %d`]", i)));
    char *all = text(string_format("%s%s", run, process(100, "", "")));
    assert_contains(all, "704 bytes in 22 blocks\n    list  list.c:3\n    main  main.c:9\n"
                         "  in 22 processes:\n    ./app 'case 1' (pid 1)\n");
    assert_contains(all, "(pid 20)\n    and 2 more\n");
    assert_contains(all, "    main  main.c:9\n  in the same 22 processes\n");
    assert_contains(all, "held by other leaks\n    list  list.c:4\n  in app (pid 99)\n");
    assert_contains(all, "\nhouki: 1,440 bytes in 45 blocks leaked by 23 of 24 processes\n");
    assert_contains(shown("--all", run), "./app 'case 22' (pid 22)\n");
}
END_TEST

START_TEST(a_shell_reads_the_arguments_back)
{
    char *all = text(
        process(7, "", "`arguments`: [`printf`, `%s|`, ``, `it's`, `$(a) *`, `\\n'\\\\\\u2028`]"));
    char *command = strstr(all, "  command: ") + strlen("  command: ");
    ck_assert(string_is_one_line(command));
    assert_prints(RUN("bash", "-c", command), "|it's|$(a) *|\n'\\\xe2\x80\xa8|");

    char *word = string_format("`first%0500dlast`", 0);
    all = text(
        process(7, "", string_format("`arguments`: [%s, %s, %s, %s]", word, word, word, word)));
    assert_contains(all, "0...0");
    assert_contains(all, "0last ... (1 more)\n");
}
END_TEST

START_TEST(build_ids_and_unused_rules_are_said_once)
{
#define BARE(offset) "{`module`: `/absent/app`, `build_id`: `c0ffee`, `offset`: " #offset "}"
    const char *rules =
        "`suppressions`: [{`rule`: `leak:a`, `bytes`: 5, `blocks`: 1}, "
        "{`rule`: `leak:b`}, {`rule`: `leak:c`}, {`rule`: `leak:d`}, {`rule`: `e`}]";
    const char *leaks = ENTRY("direct", BARE(1) ", " BARE(2)) ", " ENTRY("direct", BARE(3));
    char *run = string_format("%s%s", process(7, leaks, rules), process(8, leaks, rules));
    ck_assert_int_eq(string_count(text(run), "c0ffee"), 1);
    assert_contains(text(run), "  used    leak:a  10 bytes in 2 blocks\n  unused  4 rules; ");
    assert_contains(shown("--all", run), "  unused  leak:d\n");
}
END_TEST

static const char possible[] = "`possible_bytes`: 32, `possible_blocks`: 1, `baseline_bytes`: 7, "
                               "`baseline_blocks`: 2, `possible`: [" ENTRY("past_end", LIST) "]";
static const char killed[] = "`skipped`: `killed`, `explanation`: `it was killed by SIGKILL`";

START_TEST(what_fails_no_run_is_apart)
{
    ck_assert_str_eq(text(process(7, "", possible)),
                     "houki: app (pid 7): no new leaks\n\n"
                     "Possible leaks, which do not fail the run: 32 bytes in 1 block\n\n"
                     "32 bytes in 1 block, held only by a pointer past the end\n"
                     "    list  list.c:3\n    main  main.c:9\n\n"
                     "Known from the baseline, and not counted: 7 bytes in 2 blocks\n");
}
END_TEST

START_TEST(unchecked_processes_share_their_reason)
{
    ck_assert_str_eq(text(string_format("%s%s%s", process(0, "", killed), process(0, "", killed),
                                        process(7, "", "`skipped`: `no_memory`"))),
                     "houki: each of 2 processes: not checked: it was killed by SIGKILL\n"
                     "    app\n    app\n\n"
                     "houki: app (pid 7): the leak check was skipped (no_memory)\n\n"
                     "houki: no process was checked\n");
}
END_TEST

static char *mixed_run(void)
{
    const char *odd = ENTRY("direct", FRAME("strdup", "/usr/include/string.h", 1) ", " FRAME(
                                          ODD, "/usr/build/../src/a b#%\\u00e9.c", 5) ", " MAIN);
    return string_format(
        "%s%s%s%s%s%s", process(1, odd, "`arguments`: [`app`, `<&>`]"), process(2, "", possible),
        process(3, "", killed),
        process(4, ENTRY("freed", FRAME("hide", "/opt/x.c", 2)), "`type`: `check`"),
        process(5, ENTRY("reclaimed", ""), "`type`: `garbage`"),
        process(6, ENTRY("reclaimed", LIST), "`type`: `garbage`, `mode`: `ignore-free`"));
}

START_TEST(junit_has_a_case_for_each_process)
{
    char *read = consumed("junit", mixed_run());
    assert_contains(read, "6 tests, 3 failures, 1 errors\n");
    assert_contains(read, "houki.leaks app '<&>': Failure: 32 bytes in 1 block leaked; "
                          "the largest from " ODD_SHOWN " (");
    assert_contains(read, "block\n    " ODD_SHOWN "  /usr/");
    assert_contains(read, "houki.leaks app: passed\n");
    assert_contains(read, "houki.leaks app (2): Error: not checked: it was killed by SIGKILL\n");
    assert_contains(read, "houki.check app (3): Failure: the program hides pointers");
    assert_contains(read, "houki.garbage app (4): Failure: 32 bytes in 1 block reclaimed\n");
    assert_contains(read, "houki.garbage app (5): passed\n");
}
END_TEST

START_TEST(sarif_follows_its_schema)
{
    char *read = consumed("sarif", mixed_run());
    assert_contains(read, "whole: False\nnotification: app (pid 3): not checked: it was killed");
    assert_contains(read, "error leak: Memory leak: 32 bytes in 1 block, from " ODD_SHOWN " (");
    assert_contains(read, "In app '<&>'.\n  location: " ODD_SHOWN " at 'src/a b#%\xc3\xa9.c':5\n");
    assert_contains(read, ".c':5\n  frame: main at 'main.c':9\n");
    assert_contains(read, "note possible-leak: ");
    assert_contains(read, "error hidden-pointer: ");
    assert_contains(read, "location: hide at 'file:///opt/x.c':2\n");
    assert_contains(read, "warning garbage: ");
    assert_contains(read, "note garbage: ");
}
END_TEST

START_TEST(statistics_alone_are_no_pass)
{
    const char *statistics = "{`version`: 1, `collections`: 1}";
    assert_contains(consumed("junit", statistics), "1 tests, 0 failures, 1 errors\n");
    assert_contains(consumed("sarif", statistics), "whole: False\n");
}
END_TEST

static const char *fingerprint_at(const char *leaks, int line)
{
    json_t *log = json_loads(shown("--format=sarif", process(7, leaks, "")), 0, NULL), *results;
    ck_assert_int_eq(json_unpack(log, "{s[{so}]}", "runs", "results", &results), 0);
    for (size_t i = 0; i < json_array_size(results); i++) {
        const char *fingerprint;
        int start;
        ck_assert(!json_unpack(json_array_get(results, i), "{s[{s{s{si}}}] s{ss}}", "locations",
                               "physicalLocation", "region", "startLine", &start,
                               "partialFingerprints", "primaryLocationLineHash", &fingerprint));
        if (start == line) return fingerprint;
    }
    return NULL;
}

START_TEST(fingerprints_survive_a_rebuild)
{
#define AT(function, line) ENTRY("direct", FRAME(function, "a.c", line) ", " MAIN)
    const char *before = AT("list", 1) ", " AT("list", 2),
               *after = AT("tree", 10) ", " AT("list", 12) ", " AT("list", 11);
    ck_assert_str_eq(fingerprint_at(before, 1), fingerprint_at(after, 11));
    ck_assert_str_eq(fingerprint_at(before, 2), fingerprint_at(after, 12));
    ck_assert_str_ne(fingerprint_at(after, 11), fingerprint_at(after, 12));
    ck_assert_str_ne(fingerprint_at(after, 10), fingerprint_at(after, 11));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("formats");
    TCase *all = suite_add_case(suite, "formats");
    tcase_add_loop_test(all, the_ending_picks_the_format, 0, COUNT_OF(endings));
    tcase_add_test(all, templates_are_folded);
    tcase_add_loop_test(all, the_users_frame_leads, 0, COUNT_OF(frames));
    tcase_add_test(all, one_leak_in_many_processes_is_one_entry);
    tcase_add_test(all, a_shell_reads_the_arguments_back);
    tcase_add_test(all, build_ids_and_unused_rules_are_said_once);
    tcase_add_test(all, what_fails_no_run_is_apart);
    tcase_add_test(all, unchecked_processes_share_their_reason);
    tcase_add_test(all, junit_has_a_case_for_each_process);
    tcase_add_test(all, sarif_follows_its_schema);
    tcase_add_test(all, statistics_alone_are_no_pass);
    tcase_add_test(all, fingerprints_survive_a_rebuild);
    return suite;
}
