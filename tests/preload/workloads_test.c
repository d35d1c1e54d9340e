/* Real interpreters print under the library what they print under glibc. */
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

enum { MOST_SECONDS = 120 };

static const char *const *const workloads[] = {
    STRINGS("lua5.4", "trees.lua"),         STRINGS("sqlite3", ":memory:", ".read orders.sql"),
    STRINGS("jq", "-nc", "-f", "group.jq"), STRINGS("gawk", "-f", "words.awk"),
    STRINGS("perl", "records.pl"),          STRINGS("python3", "documents.py"),
};

static struct outcome run(const char *const *arguments, const char *const *settings)
{
    struct outcome outcome = command_run((struct command){
        .arguments = arguments,
        .environment = settings,
        .preload = settings ? VERIFIED_LIBRARY : NULL,
        .folder = TEST_SOURCE "/tools/figures/workloads",
        .seconds = MOST_SECONDS,
    });
    ck_assert_msg(!outcome.status && *outcome.output, "%s: %s", *arguments,
                  outcome_describe(&outcome));
    return outcome;
}

/* The command may be a script, whose children write statistics too. */
static json_int_t total(json_t *documents, const char *field)
{
    json_int_t sum = 0;
    for (size_t i = 0; i < json_array_size(documents); i++)
        sum += document_integer(json_array_get(documents, i), field);
    return sum;
}

static void compare(const char *const *arguments, const struct outcome *expected, const char *mode,
                    const char *collector)
{
    char *path = scratch_path("statistics.json");
    struct outcome outcome =
        run(arguments, STRINGS("HOUKI_MIN_HEAP=256K", string_format("HOUKI_MODE=%s", mode),
                               string_format("HOUKI_COLLECTOR=%s", collector),
                               string_format("HOUKI_STATS=%s", path)));
    ck_assert_str_eq(outcome.output, expected->output);
    ck_assert_str_eq(outcome.errors, expected->errors);

    json_t *documents = documents_read(path);
    ck_assert_int_gt(total(documents, "collections"), 0);
    ck_assert_int_eq(total(documents, "skipped_collections"), 0);
    if (string_starts_with(mode, "ignore-free"))
        ck_assert_int_gt(total(documents, "reclaimed_bytes"), 0);
}

/* In the mode where a missed root does most harm. The soak has every program and collector. */
START_TEST(same_output_with_frees_ignored)
{
    struct outcome expected = run(workloads[_i], NULL);
    compare(workloads[_i], &expected, "ignore-free", collector_names[_i]);
}
END_TEST

START_TEST(same_output_with_every_collector_and_mode)
{
    struct outcome expected = run(workloads[_i], NULL);
    for (int i = 0; i < COLLECTOR_NAME_COUNT; i++) {
        compare(workloads[_i], &expected, "collect", collector_names[i]);
        compare(workloads[_i], &expected, "ignore-free", collector_names[i]);
        compare(workloads[_i], &expected, "quarantine", collector_names[i]);
    }
}
END_TEST

START_TEST(the_check_finds_no_hidden_pointers)
{
    char *path = scratch_path("check.json");
    run(workloads[_i], STRINGS("HOUKI_MODE=check", string_format("HOUKI_REPORT=%s", path)));
    json_t *documents = documents_read(path);
    ck_assert_int_gt(total(documents, "checks"), 50);
    ck_assert_int_eq(total(documents, "leaked_blocks"), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("workloads");
    tcase_add_loop_test(suite_add_case(suite, "sample"), same_output_with_frees_ignored, 0, 3);
    tcase_add_loop_test(suite_add_soak_case(suite, "all"),
                        same_output_with_every_collector_and_mode, 0, COUNT_OF(workloads));
    tcase_add_loop_test(suite_add_soak_case(suite, "check"), the_check_finds_no_hidden_pointers, 0,
                        COUNT_OF(workloads));
    return suite;
}
