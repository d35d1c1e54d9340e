/* houki bench. No test here depends on how fast anything is. */
#include "tests/tools/checks.h"

#include <signal.h>
#include <string.h>

#define BENCH(...) RUN(houki, "bench", "--runs=3", "--warmups=0", __VA_ARGS__)
#define QUICK(...) BENCH("--allocators=none", __VA_ARGS__)
#define UNDER_HOUKI "case $LD_PRELOAD in *libhouki*) "
#define ODD_NAME "=1+\"<b id=odd>|*\x1b\xff"

static const char library[] = PROGRAMS "reports/first.so";

static json_t *json_of(struct outcome outcome)
{
    assert_status(outcome, 0);
    return json_array_get(documents_parse(outcome.output), 0);
}

static json_t *result_for(const json_t *document, const char *name)
{
    json_t *results = json_object_get(document, "results");
    for (size_t i = 0; i < json_array_size(results); i++)
        if (!strcmp(document_string(json_array_get(results, i), "allocator"), name))
            return json_array_get(results, i);
    ck_abort_msg("no result for %s", name);
    return NULL;
}

static double median_of(const json_t *result, const char *measure)
{
    return document_number(json_object_get(result, measure), "median");
}

START_TEST(no_allocator_always_follows_the_same_one)
{
    char *log = scratch_path("log");
    assert_exits(RUN(houki, "bench", "--allocators=none", "--mode=collect,off,quarantine",
                     "--warmups=0", "--runs=4", "--", "sh", "-c",
                     "printf %.1s ${HOUKI_MODE:-glibc} >>$0", log),
                 0);
    const char *order = string_from_file(log);
    for (const char *first = "gcoq"; *first; first++)
        for (const char *second = "gcoq"; *second; second++)
            if (*first != *second) assert_contains(order, string_format("%c%c", *first, *second));
}
END_TEST

START_TEST(each_allocator_runs_in_turns_with_the_same_input)
{
    char *log = scratch_path("log"), *input = file_holding("input", "line\n", 0600);
    const char *script =
        "read word; echo \"$word,${LD_PRELOAD##*/},$HOUKI_MODE,$HOUKI_COLLECTOR\" >>\"$0\"";
    json_t *document = json_of(RUN(houki, "bench", "--format=json", "--runs=2", "--warmups=1",
                                   "--input", input, "--library", library, "--mode", "Collect, off",
                                   "--collector=lazy,snapshot", "sh", "-c", script, log));
    ck_assert_int_eq(json_array_size(json_object_get(document, "results")), 8);
    char *runs = string_from_file(log);
    ck_assert_int_eq(string_count(runs, "line,"), 3 * 8);
    const char *const *kinds =
        STRINGS("line,,,\n", "line,libjemalloc", "line,libmimalloc", "line,libtcmalloc",
                "line,first.so,,", "line,libhouki.so,collect,lazy",
                "line,libhouki.so,collect,snapshot", "line,libhouki.so,off");
    for (const char *at = runs; *kinds; kinds++, at = strchr(at, '\n') + 1) {
        ck_assert_msg(string_starts_with(at, *kinds), "expected %s at %s", *kinds, at);
        ck_assert_int_eq(string_count(runs, *kinds), 3);
    }
}
END_TEST

START_TEST(memory_and_collections_are_measured)
{
    const char *program = PROGRAMS "leaky";
    json_t *document = json_of(QUICK("--format=json", "--min-heap=1M", program, "leaks"));
    json_t *houkis = result_for(document, "houki collect/lazy"),
           *glibcs = result_for(document, "glibc");
    ck_assert(median_of(houkis, "peak_bytes") < median_of(glibcs, "peak_bytes") / 2);
    ck_assert(
        json_is_false(json_object_get(json_object_get(houkis, "peak_bytes"), "within_noise")));
    ck_assert(median_of(houkis, "collections") > 4 && median_of(houkis, "max_pause_ms") > 0);
    ck_assert(median_of(glibcs, "wall_seconds") > 0 && median_of(glibcs, "cpu_seconds") > 0);
    ck_assert(!json_object_get(glibcs, "collections"));
}
END_TEST

static const char *const misbehaving[][2] = {
    {UNDER_HOUKI "echo other;; esac", "output differs"},
    {UNDER_HOUKI "echo why >&2; exit 3;; esac", "status 3 (\"why\")"},
    {UNDER_HOUKI "kill -SEGV $$;; esac", "SIGSEGV"},
    {UNDER_HOUKI "sleep 1000;; esac", "time limit"},
};

START_TEST(a_run_that_differs_is_flagged_and_not_ranked)
{
    json_t *document =
        json_of(QUICK("--format=json", "--time-limit=2", "sh", "-c", misbehaving[_i][0]));
    json_t *result = result_for(document, "houki collect/lazy");
    assert_contains(document_string(result, "flag"), misbehaving[_i][1]);
    ck_assert(json_is_null(json_object_get(result, "rank")) &&
              !json_object_get(result, "wall_seconds"));
    ck_assert_int_eq(document_integer(result_for(document, "glibc"), "rank"), 1);
}
END_TEST

START_TEST(output_that_always_varies_is_not_compared)
{
    struct outcome outcome = QUICK("--progress", "--figure=stall: ", "sh", "-c",
                                   "echo $$; echo stall: 12.5 ms >&2; exit 4");
    assert_status(outcome, 0);
    assert_contains(outcome.output, "was not compared");
    assert_contains(outcome.output, "status 4");
    ck_assert_int_eq(string_count(outcome.output, "flagged"), 0);
    ck_assert_int_eq(string_count(outcome.output, " 12.5 ±0%"), 2);
    assert_contains(outcome.errors, "run 3 of 3: glibc");
}
END_TEST

static const char *const escapes[][3] = {
    {"results.txt", "=1+\"<b id=odd>|*\\x1b\\xff", "\x1b"},
    {"results.md", "=1+\"&lt;b id=odd&gt;\\|\\*\\\\x1b", "<b"},
    {"results.csv", "\n\"'=1+\"\"<b id=odd>|*\\x1b\\xff\",", "\x1b"},
    {"results.json", "=1+\\\"<b id=odd>|*\\u001B\\uFFFD", "\x1b"},
    {"results.html", "<tspan>=1+&#34;&#60;b id=odd&#62;", "<b"},
};

START_TEST(names_stay_text)
{
    char *path = scratch_path(escapes[_i][0]);
    char *named = copy_to(library, scratch_path("plain.so")), *link = scratch_path(ODD_NAME);
    ck_assert_int_eq(symlink(named, link), 0);
    assert_exits(QUICK("--output", path, "--library", link, "true", ODD_NAME), 0);
    assert_contains(string_from_file(path), escapes[_i][1]);
    ck_assert_int_eq(string_count(string_from_file(path), escapes[_i][2]), 0);
}
END_TEST

START_TEST(mistakes_are_refused_before_anything_runs)
{
    char *input = file_holding("input", "precious", 0600), *marker = scratch_path("ran");
    const char *const mistakes[][3] = {
        {"--runs", "0", "--runs 0"},
        {"--warmups", "x", "--warmups x"},
        {"--time-limit", "-1", "--time-limit"},
        {"--format", "xml", "xml"},
        {"--mode", "collect,fast", "HOUKI_MODE=fast"},
        {"--collector", ",", "at least one"},
        {"--allocators", "hoard", "hoard"},
        {"--library", "/no/such.so", "/no/such.so"},
        {"--library", input, "not a shared library"},
        {"--input", "/no/such", "/no/such"},
        {"--input", "/", "directory"},
        {"--output", "/no/such/file", "/no/such/file"},
        {"--output", input, "overwrite"},
        {"--min-heap", "lots", "HOUKI_MIN_HEAP"},
        {"--speed", "1", "--speed"},
    };
    for (int i = 0; i < COUNT_OF(mistakes); i++)
        assert_refuses(QUICK("--input", input, mistakes[i][0], mistakes[i][1], "touch", marker), 2,
                       mistakes[i][2]);
    ck_assert_int_eq(access(marker, F_OK), -1);
    ck_assert_str_eq(string_from_file(input), "precious");
    assert_refuses(QUICK("no-such-program"), 127, "no-such-program");
    assert_refuses(QUICK(static_program), 2, "static");
    assert_refuses(QUICK("--time-limit=0.1", "sleep", "1000"), 2, "--time-limit");
}
END_TEST

START_TEST(an_interruption_keeps_the_whole_rounds)
{
    const char *script =
        "echo >>\"$0\"; [ $(wc -l <\"$0\") -lt 5 ] || { kill -INT $PPID; sleep 1000; }";
    struct outcome outcome = QUICK("sh", "-c", script, scratch_path("count"));
    assert_status(outcome, 128 + SIGINT);
    assert_contains(outcome.output, "interrupted");
    assert_contains(outcome.output, "Medians of 2 runs");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("bench");
    TCase *all = suite_add_case(suite, "bench");
    tcase_add_test(all, each_allocator_runs_in_turns_with_the_same_input);
    tcase_add_test(all, no_allocator_always_follows_the_same_one);
    tcase_add_test(all, memory_and_collections_are_measured);
    tcase_add_loop_test(all, a_run_that_differs_is_flagged_and_not_ranked, 0,
                        COUNT_OF(misbehaving));
    tcase_add_test(all, output_that_always_varies_is_not_compared);
    tcase_add_loop_test(all, names_stay_text, 0, COUNT_OF(escapes));
    tcase_add_test(all, mistakes_are_refused_before_anything_runs);
    tcase_add_test(all, an_interruption_keeps_the_whole_rounds);
    return suite;
}
