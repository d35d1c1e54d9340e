/* A program is still collected as an ordinary user, in a container and under a tracer. Shells and
 * coreutils, which replace or get round parts of libc, still get their reports. */
#include "tests/programs/kit/churn.h"
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <sys/stat.h>
#include <unistd.h>

enum { NOBODY = 65534 };

static const char program[] = PROGRAMS "surrounded";

/* Settings do nothing to a launcher or tracer, which runs without the library. */
static struct outcome run_collected(const char *const *arguments, const char *collector,
                                    const char *library, const char *statistics)
{
    struct outcome outcome = command_run((struct command){
        .arguments = arguments,
        .environment = STRINGS("HOUKI_MIN_HEAP=2M", string_format("HOUKI_COLLECTOR=%s", collector),
                               string_format("HOUKI_STATS=%s", statistics),
                               string_format("LATER_PRELOAD=%s", library)),
    });
    assert_status(outcome, 0);
    assert_contains(outcome.output, "finished\n");

    json_t *document = document_read(statistics);
    ck_assert_str_eq(document_string(document, "collector"), collector);
    ck_assert_ptr_null(json_object_get(document, "stood_down"));
    ck_assert_msg(!document_integer(document, "skipped_collections"),
                  "collections were skipped: %s",
                  json_dumps(json_object_get(document, "skip_reasons"), 0));
    ck_assert_int_ge(document_integer(document, "reclaimed_bytes"), (CHURN_MB << 20) / 2);
    return outcome;
}

static struct outcome run_plainly(const char *const *arguments, const char *collector)
{
    return run_collected(arguments, collector, VERIFIED_LIBRARY, scratch_path("statistics.json"));
}

static void assert_ran_concurrently(const char *statistics, const char *collector)
{
    json_t *document = document_read(statistics);
    if (!collector_is_concurrent(collector)) return;
    ck_assert_int_gt(document_integer(document, "concurrent_collections") +
                         document_integer(document, "minor_collections"),
                     0);
}

/* The build folder may be closed to other users. */
START_TEST(collects_for_ordinary_user)
{
    const char *folder = scratch_folder();
    const char *library = string_format("%s/libhouki.so", folder);
    const char *copy = string_format("%s/surrounded", folder);
    const char *statistics = string_format("%s/statistics.json", folder);
    struct outcome copied =
        command_run((struct command){.arguments = STRINGS("install", VERIFIED_LIBRARY, library)});
    assert_status(copied, 0);
    copied = command_run((struct command){.arguments = STRINGS("install", program, copy)});
    assert_status(copied, 0);
    string_to_file(statistics, "");
    ck_assert(!chmod(string_format("%s/..", folder), 0711) && !chmod(folder, 0711));
    ck_assert(geteuid() || !chown(statistics, NOBODY, NOBODY));

    struct outcome outcome =
        run_collected(STRINGS(copy, "as_ordinary_user"), collector_names[_i], library, statistics);
    ck_assert_str_eq(outcome.errors, "");
    assert_ran_concurrently(statistics, collector_names[_i]);
}
END_TEST

START_TEST(collects_in_container)
{
    const char *statistics = scratch_path("statistics.json");
    struct outcome outcome = run_collected(STRINGS(program, "in_container"), collector_names[_i],
                                           VERIFIED_LIBRARY, statistics);
    ck_assert_str_eq(outcome.errors, "");
    assert_ran_concurrently(statistics, collector_names[_i]);
}
END_TEST

START_TEST(collects_among_guards_without_a_pagemap)
{
    struct outcome outcome =
        run_plainly(STRINGS(program, "with_guards_and_no_pagemap"), collector_names[_i]);
    ck_assert_str_eq(outcome.errors, "");
}
END_TEST

START_TEST(says_why_it_waits_where_watches_are_not_shown)
{
    const char *statistics = scratch_path("statistics.json");
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(program, "with_watches_that_are_not_shown"),
        .environment = STRINGS("HOUKI_MIN_HEAP=2M", "HOUKI_IO_URING=reclaim",
                               string_format("HOUKI_COLLECTOR=%s", collector_names[_i]),
                               string_format("HOUKI_STATS=%s", statistics),
                               string_format("LATER_PRELOAD=%s", VERIFIED_LIBRARY)),
    });
    assert_status(outcome, 0);
    ck_assert_int_eq(string_count(outcome.errors, "the program uses epoll"), 1);
    ck_assert_str_eq(document_string(document_read(statistics), "stood_down"), "epoll");
    ck_assert_int_eq(document_integer(document_read(statistics), "reclaimed_bytes"), 0);
}
END_TEST

/* A signal that gdb stopped at would end the batch before the program has finished. */
START_TEST(collects_under_gdb)
{
    struct outcome outcome = run_plainly(
        STRINGS("gdb", "-nx", "-batch", "-readnever", "-iex", "set debuginfod enabled off", "-ex",
                string_format("set exec-wrapper env LD_PRELOAD='%s'", VERIFIED_LIBRARY), "-ex",
                "run", "--args", program, "leaks_in_threads"),
        collector_names[_i]);
    assert_contains(outcome.output, "exited normally");
}
END_TEST

START_TEST(collects_under_strace)
{
    const char *trace = scratch_path("trace");
    struct outcome outcome = run_plainly(STRINGS("strace", "-f", "-o", trace, "-E",
                                                 string_format("LD_PRELOAD=%s", VERIFIED_LIBRARY),
                                                 program, "leaks_in_threads"),
                                         collector_names[_i]);
    ck_assert_str_eq(outcome.errors, "");
    assert_contains(string_from_file(trace), "exited with 0");
}
END_TEST

/* bash has a getenv of its own, dash leaves by _exit, and coreutils close stderr as they exit. */
static const struct tool {
    const char *const *arguments;
    int status;
} tools[] = {
    {STRINGS("bash", "-c",
             "a=(x y); unset HOUKI_MODE HOUKI_REPORT; echo \"$(echo ${a[1]})\"; exit 3"),
     3},
    {STRINGS("dash", "-c", "f() { echo \"$1\"; }; echo \"$(f y)\"; exit 3"), 3},
    {STRINGS("sort"), 0},
    {STRINGS("ls", "-ld", "/dev/null"), 0},
    {STRINGS("cat", "-", "/dev/null/nothing"), 1},
};

static struct outcome run_tool(const struct tool *tool, const char *const *settings)
{
    struct outcome outcome = command_run((struct command){
        .arguments = tool->arguments,
        .environment = settings,
        .preload = settings ? VERIFIED_LIBRARY : NULL,
        .input = "b\na\n",
    });
    assert_status(outcome, tool->status);
    return outcome;
}

START_TEST(reports_to_file)
{
    const char *path = scratch_path("report.json");
    struct outcome expected = run_tool(&tools[_i], NULL);
    struct outcome outcome =
        run_tool(&tools[_i], STRINGS("HOUKI_MODE=report", string_format("HOUKI_REPORT=%s", path)));
    ck_assert_str_eq(outcome.output, expected.output);
    ck_assert_str_eq(outcome.errors, expected.errors);

    json_t *reports = documents_read(path),
           *last = json_array_get(reports, json_array_size(reports) - 1);
    ck_assert_int_eq(document_integer(last, "pid"), outcome.pid);
    ck_assert_str_eq(document_string(last, "program"), *tools[_i].arguments);
    ck_assert_str_eq(document_string(last, "reason"), "exit");
    ck_assert_ptr_null(json_object_get(last, "skipped"));
}
END_TEST

START_TEST(reports_to_stderr)
{
    struct outcome expected = run_tool(&tools[_i], NULL);
    struct outcome outcome = run_tool(&tools[_i], STRINGS("HOUKI_MODE=report"));
    ck_assert_str_eq(outcome.output, expected.output);
    ck_assert(string_starts_with(outcome.errors, expected.errors));
    assert_contains(outcome.errors, string_format("%d", outcome.pid));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("surroundings");
    tcase_add_loop_test(suite_add_case(suite, "user"), collects_for_ordinary_user, 0,
                        COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(suite_add_case(suite, "container"), collects_in_container, 0,
                        COLLECTOR_NAME_COUNT);
    TCase *kernels = suite_add_case(suite, "kernels");
    tcase_add_loop_test(kernels, collects_among_guards_without_a_pagemap, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(kernels, says_why_it_waits_where_watches_are_not_shown, 0,
                        COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(suite_add_case(suite, "gdb"), collects_under_gdb, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(suite_add_case(suite, "strace"), collects_under_strace, 0,
                        COLLECTOR_NAME_COUNT);
    TCase *reports = suite_add_case(suite, "tools");
    tcase_add_loop_test(reports, reports_to_file, 0, COUNT_OF(tools));
    tcase_add_loop_test(reports, reports_to_stderr, 0, COUNT_OF(tools));
    return suite;
}
