/* houki report --format html. The scripts beside this file check the page from inside a browser. */
#include "tests/support/random.h"
#include "tests/tools/browser.h"

#include <stdio.h>

#define HERE TEST_SOURCE "/tests/tools/houki/page/"

/* `files` is for a shell. */
static char *page_of(const char *files)
{
    char *page = scratch_path("r.html");
    assert_prints(
        RUN("sh", "-c", string_format("\"$0\" report --output \"$1\" %s", files), houki, page), "");
    return page;
}

static void run_checks(const char *page, const char *const *scripts)
{
    char *checks = string_from_file(HERE "harness.js");
    for (; *scripts; scripts++) checks = string_format("%s%s", checks, string_from_file(*scripts));
    string_to_file(page, string_format("%s<script>%s</script>", string_from_file(page), checks));
    const char *header = strstr(page_as_shown(page, ""), "<header>");
    assert_contains(header,
                    string_format("All %d checks passed", string_count(checks, "\ncheck(")));
}

START_TEST(a_reader_can_explore_a_run)
{
    run_checks(page_of("'" HERE "run.json'"), STRINGS(HERE "exploring.js", HERE "properties.js"));
}
END_TEST

START_TEST(odd_and_released_reports_are_shown)
{
    run_checks(page_of("'" HERE "odd.json' '" TEST_SOURCE "'/tests/tools/released/*/*.json"),
               STRINGS(HERE "robustness.js"));
}
END_TEST

/* A report's live heap has `entries` stacks, each of them with `bytes`. */
static void write_report(FILE *file, int pid, int sequence, int entries, int bytes)
{
    fprintf(file,
            "{\"version\": 1, \"pid\": %d, \"sequence\": %d, \"elapsed_ms\": %d, \"symbolized\": "
            "true, \"leaked_bytes\": 0, \"leaks\": [], \"reachable_bytes\": %d, \"reachable\": [",
            pid, sequence, sequence, entries * bytes);
    for (int i = 0; i < entries; i++) {
        fprintf(file,
                "%s{\"bytes\": %d, \"blocks\": 1, \"steps\": [\"g%d\", \"->f%d\"], \"stack\": [",
                i ? ", " : "", bytes, i % 100, i);
        for (int rest = i; rest; rest /= 4) fprintf(file, "{\"function\": \"f%d\"}, ", rest);
        fputs("{\"function\": \"main\"}]}", file);
    }
    fputs("]}\n", file);
}

static json_t *data_of(const char *page)
{
    const char *start = strstr(string_from_file(page), "id=\"data\">") + strlen("id=\"data\">");
    json_t *data = json_loads(start, JSON_DISABLE_EOF_CHECK, NULL);
    ck_assert_ptr_nonnull(data);
    return data;
}

static void check_history(const json_t *reports, int count, int peak)
{
    int listed = 0;
    ck_assert_int_eq(json_array_size(reports), count);
    for (int i = 0; i < count; i++) {
        const json_t *report = json_array_get(reports, i);
        ck_assert_int_eq(document_number(report, "time_ms"), i + 1);
        ck_assert_int_eq(document_integer(report, "live"), i == peak ? 18 : 2);
        if (!i || i == peak || i == count - 1) ck_assert(json_object_get(report, "heap"));
        listed += json_object_get(report, "heap") != NULL;
    }
    ck_assert_int_le(listed, 22);
    ck_assert_int_ge(listed, count < 10 ? count : 10);
}

START_TEST(each_process_keeps_its_history_and_some_of_its_heaps)
{
    enum { PROCESSES = 4, LONGEST = 90 };
    struct random random = {18 + _i};
    int counts[PROCESSES], peaks[PROCESSES];
    for (int i = 0; i < PROCESSES; i++) {
        counts[i] = 1 + (int)random_below(&random, LONGEST);
        peaks[i] = (int)random_below(&random, counts[i]);
    }
    char *path = scratch_path("r.json");
    FILE *file = fopen(path, "w");
    /* Two processes report by turns, and then two others that have the same pids. */
    for (int pair = 0; pair < PROCESSES; pair += 2)
        for (int turn = 0; turn < LONGEST; turn++)
            for (int i = pair; i < pair + 2; i++)
                if (turn < counts[i])
                    write_report(file, 1 + i % 2, turn + 1, 2, turn == peaks[i] ? 9 : 1);
    fclose(file);

    const json_t *data = data_of(page_of(path)), *processes = json_object_get(data, "processes");
    ck_assert_int_eq(json_array_size(json_object_get(data, "stacks")), 2);
    ck_assert_int_eq(json_array_size(processes), PROCESSES);
    for (int i = 0; i < PROCESSES; i++)
        check_history(json_object_get(json_array_get(processes, i), "reports"), counts[i],
                      peaks[i]);
}
END_TEST

START_TEST(a_real_programs_heaps_reach_the_page_whole)
{
    const char *service = PROGRAMS "reports/service-O2", *path = scratch_path("r.json");
    assert_exits(RUN(houki, "leaks", "--reachable", "--report-signal", "USR2", "--report", path,
                     service, "signalled_three_times"),
                 23);
    const json_t *data = data_of(page_of(path)), *given = documents_read(path);
    const json_t *process = json_array_get(json_object_get(data, "processes"), 0);
    const json_t *reports = json_object_get(process, "reports");
    ck_assert_int_eq(json_array_size(reports), 4);
    for (size_t i = 0; i < json_array_size(reports); i++) {
        const json_t *heap = json_object_get(json_array_get(reports, i), "heap");
        json_int_t bytes = 0;
        for (size_t j = 0; j < json_array_size(heap); j++)
            bytes += json_integer_value(json_object_get(json_array_get(heap, j), "bytes"));
        ck_assert_int_eq(bytes, document_integer(json_array_get(given, i), "reachable_bytes"));
    }
    assert_contains(json_dumps(json_object_get(data, "holders"), 0), "[\"session_table");
}
END_TEST

START_TEST(the_page_draws_only_a_part_of_many_stacks)
{
    char *path = scratch_path("r.json");
    FILE *file = fopen(path, "w");
    write_report(file, 1, 1, 50000, 8);
    write_report(file, 1, 2, 50000, 24);
    fclose(file);
    char *shown = page_as_shown(page_of(path), "");
    assert_contains(shown, "No leaks; 1.14 MiB live in 50,000 blocks; grew by 781 KiB</h1>");
    assert_contains(shown, "Showing 100 of 50,000 stacks");
    ck_assert_int_lt(string_count(shown, "</"), 10000);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("page");
    TCase *all = suite_add_case(suite, "page");
    tcase_add_test(all, a_reader_can_explore_a_run);
    tcase_add_loop_test(all, each_process_keeps_its_history_and_some_of_its_heaps, 0, 5);
    tcase_add_test(all, a_real_programs_heaps_reach_the_page_whole);
    tcase_add_test(all, odd_and_released_reports_are_shown);
    tcase_add_test(suite_add_soak_case(suite, "large"), the_page_draws_only_a_part_of_many_stacks);
    return suite;
}
