/* Reports from a program that goes on, and LeakSanitizer's calls. */
#include "tests/support/scenes.h"

START_TEST(each_report_says_what_is_new_and_what_grows)
{
    struct scene_run run =
        scene_run("service-O2", "signalled_three_times", STRINGS("HOUKI_REPORT_SIGNAL=usr2"));
    assert_status(run.outcome, 0);
    ck_assert_int_eq(json_array_size(run.reports), 4);
    for (int i = 0; i < 4; i++) {
        json_t *report = json_array_get(run.reports, i);
        ck_assert_int_eq(document_integer(report, "leaked_bytes"), i < 3 ? 10 * (i + 1) : 30);
        ck_assert_int_eq(document_integer(report, "new_bytes"), i < 3 ? 10 : 0);
        ck_assert_int_eq(json_array_size(json_object_get(report, "growing")),
                         i == 1 || i == 2 ? 2 : 0);
    }
    json_t *third = json_array_get(run.reports, 2),
           *sessions = report_entry(third, "growing", "serve");
    ck_assert_int_eq(document_integer(sessions, "bytes"), 3 * 64);
    ck_assert_int_eq(document_integer(sessions, "growth_bytes"), 64);
    ck_assert_str_eq(document_string(json_object_get(sessions, "root"), "name"), "session_table");

    json_t *root = json_object_get(report_entry(third, "growing", "keep_on_stack"), "root");
    ck_assert_str_eq(document_string(json_object_get(root, "frame"), "function"), "keep_on_stack");
    ck_assert_int_ne(document_integer(root, "thread"), run.outcome.pid);
}
END_TEST

START_TEST(the_signal_does_not_disturb_the_program)
{
    const char *scene = _i ? "with_its_own_handler" : "sleeping_through_the_signal";
    struct scene_run run = scene_run("service-O2", scene, STRINGS("HOUKI_REPORT_SIGNAL=SIGUSR2"));
    assert_status(run.outcome, 0);
    ck_assert_str_eq(document_string(json_array_get(run.reports, 0), "reason"), "signal");
}
END_TEST

START_TEST(a_daemon_is_reported_on_by_timer_and_still_ends)
{
    struct scene_run run =
        scene_run("service-O2", "timed_in_a_daemon", STRINGS("HOUKI_REPORT_EVERY=0.02"));
    assert_status(run.outcome, 0);
    json_int_t from_daemon = 0, new_bytes = 0;
    for (size_t i = 0; i < json_array_size(run.reports); i++) {
        json_t *report = json_array_get(run.reports, i);
        from_daemon += document_integer(report, "pid") != run.outcome.pid;
        new_bytes += document_integer(report, "new_bytes");
    }
    ck_assert_int_ge(from_daemon, 1);
    ck_assert_int_eq(new_bytes, 10);
}
END_TEST

START_TEST(ignored_blocks_and_what_they_hold_are_not_leaks)
{
    json_t *report = scene_run("service-O2", "ignoring_and_disabling", NULL).last;
    ck_assert_int_eq(document_integer(report, "leaked_bytes"), 5);
}
END_TEST

START_TEST(a_withdrawn_root_holds_nothing)
{
    struct scene_run run = scene_run("service-O2", "declaring_roots", NULL);
    assert_status(run.outcome, 0);
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 50);
}
END_TEST

START_TEST(an_early_check_replaces_the_last)
{
    struct scene_run run =
        scene_run("service-O2", "checking_early", _i ? STRINGS("HOUKI_EXITCODE=9") : NULL);
    assert_status(run.outcome, _i ? 9 : 0);
    ck_assert_str_eq(run.outcome.output, _i ? "" : "went on");
    ck_assert_int_eq(json_array_size(run.reports), 1);
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 10);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("running");
    TCase *all = suite_add_case(suite, "running");
    tcase_add_test(all, each_report_says_what_is_new_and_what_grows);
    tcase_add_loop_test(all, the_signal_does_not_disturb_the_program, 0, 2);
    tcase_add_test(all, a_daemon_is_reported_on_by_timer_and_still_ends);
    tcase_add_test(all, ignored_blocks_and_what_they_hold_are_not_leaks);
    tcase_add_test(all, a_withdrawn_root_holds_nothing);
    tcase_add_loop_test(all, an_early_check_replaces_the_last, 0, 2);
    return suite;
}
