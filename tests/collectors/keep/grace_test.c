/* What grace spares, and what it concludes from watching that. */
#include "tests/programs/grace.h"
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

enum { MB = 1 << 20, MOST_OF_THE_LEAK = 24 * MB };

struct run {
    struct outcome outcome;
    const char *path;
};

/* The setting may be NULL. */
static struct run attempt(const char *name, const char *collector, const char *setting)
{
    const char *path = scratch_path("statistics.json");
    struct command command = {
        .arguments = STRINGS(PROGRAMS "grace", name),
        .environment = STRINGS("HOUKI_MIN_HEAP=1M", string_format("HOUKI_GRACE=%d", GRACE),
                               string_format("HOUKI_COLLECTOR=%s", collector),
                               string_format("HOUKI_STATS=%s", path), setting),
        .preload = VERIFIED_LIBRARY,
    };
    return (struct run){command_run(command), path};
}

static json_t *statistics_of(struct run run)
{
    assert_status(run.outcome, 0);
    return document_read(run.path);
}

static const char *const quiet[] = {
    "hides_a_few",
    "hides_one_large_array",
    "hides_a_table_of_more_than_the_grace",
    "leaves_blocks_to_a_hidden_table_later",
    "leaves_blocks_later_beside_a_huge_leak",
    "leaks_a_queue",
    "strides_to_the_start_of_a_lost_block",
    "revives_stale_copies_in_freed_blocks",
    "revives_stale_copies_on_the_stack",
    "hits_a_lost_list_by_accident",
    "asks_for_a_collection",
    "has_finalizers",
};
enum { QUIET_HIDERS = 5 };

START_TEST(a_leak_is_reclaimed_and_proves_nothing)
{
    const char *name = quiet[_i / COLLECTOR_NAME_COUNT];
    struct run run = attempt(name, collector_names[_i % COLLECTOR_NAME_COUNT], NULL);
    json_t *statistics = statistics_of(run);
    ck_assert_msg(!*run.outcome.errors, "%s: %s", name, run.outcome.errors);
    ck_assert_int_eq(document_integer(statistics, "hidden_sizes"), 0);
    ck_assert_int_gt(document_integer(statistics, "spared_bytes"), 0);
    ck_assert_msg(document_integer(statistics, "reclaimed_bytes") > MOST_OF_THE_LEAK, "%s: %s",
                  name, json_dumps(statistics, 0));
}
END_TEST

START_TEST(without_grace_the_hidden_blocks_are_lost)
{
    ck_assert_int_ne(attempt(quiet[_i], "lazy", "HOUKI_GRACE=0").outcome.status, 0);
}
END_TEST

static const struct {
    const char *name, *words;
} betrayals[] = {
    {"frees_hidden_blocks", "it freed a block of up to 1535 bytes"},
    {"frees_one_in_its_own_span", "it freed"},
    {"frees_hidden_blocks_in_another_thread", "it freed"},
    {"frees_hidden_blocks_at_any_time", "a block of up to 1535 bytes"},
    {"resizes_hidden_blocks", "it resized"},
    {"writes_to_hidden_blocks", "it wrote to"},
    {"shows_hidden_blocks", "it showed a pointer to"},
};

START_TEST(hiding_is_said_once_and_keeps_only_that_size)
{
    typeof(betrayals[0]) betrayal = betrayals[_i / COLLECTOR_NAME_COUNT];
    struct run run = attempt(betrayal.name, collector_names[_i % COLLECTOR_NAME_COUNT], NULL);
    json_t *statistics = statistics_of(run);
    ck_assert_msg(string_is_one_line(run.outcome.errors), "%s: %s", betrayal.name,
                  run.outcome.errors);
    assert_contains(run.outcome.errors, betrayal.words);
    ck_assert_int_eq(document_integer(statistics, "hidden_sizes"), 1);
    ck_assert_int_gt(document_integer(statistics, "hidden_blocks"), 0);
    ck_assert_int_gt(document_integer(statistics, "reclaimed_bytes"), MOST_OF_THE_LEAK / 2);
}
END_TEST

START_TEST(without_a_real_leak_nothing_is_reclaimed)
{
    json_t *statistics =
        statistics_of(attempt("leaks_a_little_and_grows", collector_names[_i], NULL));
    ck_assert_int_gt(document_integer(statistics, "collections"), 1);
    ck_assert_int_gt(document_integer(statistics, "spared_bytes"), 0);
    ck_assert_int_eq(document_integer(statistics, "reclaimed_bytes"), 0);
}
END_TEST

START_TEST(a_queue_is_spared_only_so_far)
{
    json_t *statistics = statistics_of(attempt("leaks_a_queue", "lazy", NULL));
    ck_assert_int_le(document_integer(statistics, "spared_bytes"), 5 * GRACE + 1024);
}
END_TEST

START_TEST(grace_leaves_most_of_a_limit_to_the_program)
{
    json_t *statistics = statistics_of(attempt("leaks_in_every_size", "lazy", "HOUKI_MAX_HEAP=8M"));
    ck_assert_int_le(document_integer(statistics, "spared_bytes"), MB);
    ck_assert_int_gt(document_integer(statistics, "spared_bytes"), MB / 2);
}
END_TEST

static json_int_t reported_garbage(const char *grace)
{
    const char *path = scratch_path("report.json");
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(PROGRAMS "grace", "leaks_a_little_and_grows"),
        .environment = STRINGS("HOUKI_MIN_HEAP=1M", grace, string_format("HOUKI_REPORT=%s", path)),
        .preload = VERIFIED_LIBRARY,
    });
    assert_status(outcome, 0);
    return document_integer(document_read(path), "leaked_bytes");
}

START_TEST(a_report_lists_what_is_spared)
{
    json_int_t bytes = reported_garbage("HOUKI_GRACE=1M");
    ck_assert_int_gt(bytes, 0);
    ck_assert_int_eq(bytes, reported_garbage("HOUKI_GRACE=0"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("grace");
    TCase *all = suite_add_case(suite, "grace");
    tcase_add_loop_test(all, a_leak_is_reclaimed_and_proves_nothing, 0,
                        COUNT_OF(quiet) * COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, without_grace_the_hidden_blocks_are_lost, 0, QUIET_HIDERS);
    tcase_add_loop_test(all, hiding_is_said_once_and_keeps_only_that_size, 0,
                        COUNT_OF(betrayals) * COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, without_a_real_leak_nothing_is_reclaimed, 0, COLLECTOR_NAME_COUNT);
    tcase_add_test(all, a_queue_is_spared_only_so_far);
    tcase_add_test(all, grace_leaves_most_of_a_limit_to_the_program);
    tcase_add_test(all, a_report_lists_what_is_spared);
    return suite;
}
