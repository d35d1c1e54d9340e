/* What Houki does while the kernel may hold requests of io_uring or AIO, and afterwards. */
#include "tests/support/collectors.h"
#include "tests/support/scenes.h"

#include <stdio.h>

enum { UNAVAILABLE = 77, LEAKED_BYTES = 8 << 20 };

static const struct {
    const char *scene, *reason;
} users[] = {{"reads_through_a_ring", "io_uring"},
             {"reads_through_a_polled_ring", "io_uring"},
             {"has_a_context_for_aio", "kernel_aio"}};

static bool is_unavailable(struct outcome outcome)
{
    if (outcome.status == UNAVAILABLE) printf("this machine allows no such requests\n");
    return outcome.status == UNAVAILABLE;
}

/* NULL if this machine does not allow what the scene does. */
static json_t *collect(const char *scene, const char *collector, const char *action, int lines)
{
    const char *path = scratch_path("statistics.json");
    struct outcome outcome = scene_run_as_text(
        "rings-O2", scene,
        STRINGS("HOUKI_MODE=collect", "HOUKI_MIN_HEAP=1M", string_format("HOUKI_STATS=%s", path),
                string_format("HOUKI_COLLECTOR=%s", collector),
                string_format("HOUKI_IO_URING=%s", action)));
    if (is_unavailable(outcome)) return NULL;
    assert_status(outcome, 0);
    ck_assert_int_eq(string_count(outcome.errors, "\n"), lines);
    ck_assert_int_eq(string_count(outcome.errors, "HOUKI_IO_URING"), lines);
    return document_read(path);
}

static void expect_reclaiming(const json_t *statistics)
{
    if (!statistics) return;
    ck_assert_ptr_null(json_object_get(statistics, "stood_down"));
    ck_assert_int_gt(document_integer(statistics, "reclaimed_bytes"), LEAKED_BYTES / 2);
}

START_TEST(a_ring_that_was_only_tried_is_no_reason)
{
    expect_reclaiming(collect("tries_a_ring", "lazy", "", 0));
}
END_TEST

START_TEST(reclaiming_goes_on_once_the_ring_is_closed)
{
    expect_reclaiming(collect("has_a_ring_for_a_while", collector_names[_i], "", 1));
}
END_TEST

START_TEST(nothing_is_reclaimed_meanwhile)
{
    typeof(users[0]) user = users[_i % COUNT_OF(users)];
    json_t *statistics = collect(user.scene, collector_names[_i], "wait", 1);
    if (!statistics) return;
    ck_assert_str_eq(document_string(statistics, "stood_down"), user.reason);
    ck_assert_int_eq(document_integer(statistics, "reclaimed_bytes"), 0);
}
END_TEST

START_TEST(unless_the_user_says_so)
{
    expect_reclaiming(collect(users[_i / COLLECTOR_NAME_COUNT].scene,
                              collector_names[_i % COLLECTOR_NAME_COUNT], "reclaim", 0));
}
END_TEST

START_TEST(a_stop_ends_no_wait_for_a_ring)
{
    expect_reclaiming(
        collect("waits_for_a_ring_while_another_leaks", collector_names[_i], "reclaim", 0));
}
END_TEST

START_TEST(reports_go_on_with_a_note)
{
    struct scene_run run = scene_run("rings-O2", users[_i].scene, NULL);
    if (is_unavailable(run.outcome)) return;
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), LEAKED_BYTES);
    ck_assert_str_eq(document_string(run.last, "in_flight"), users[_i].reason);
    assert_contains(scene_run_as_text("rings-O2", users[_i].scene, NULL).errors,
                    "requests in flight may be listed");
    ck_assert(!json_object_get(scene_run("rings-O2", "tries_a_ring", NULL).last, "in_flight"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("rings");
    TCase *all = suite_add_case(suite, "rings");
    tcase_add_test(all, a_ring_that_was_only_tried_is_no_reason);
    tcase_add_loop_test(all, reclaiming_goes_on_once_the_ring_is_closed, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, nothing_is_reclaimed_meanwhile, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, unless_the_user_says_so, 0, COUNT_OF(users) * COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, a_stop_ends_no_wait_for_a_ring, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(all, reports_go_on_with_a_note, 0, COUNT_OF(users));
    return suite;
}
