/* A report arrives however the process ends, and changes nothing else. */
#include "tests/support/scenes.h"

#include <signal.h>

static const struct {
    const char *scene;
    int status, signal;
    const char *output;
} endings[] = {
    {"by_return", 0, 0, "buffered"},
    {"by_exit", 3, 0, "buffered"},
    {"by_underscore_exit", 3, 0, ""},
    {"by_quick_exit", 3, 0, ""},
    {"from_a_thread", 3, 0, "buffered"},
    {"by_last_thread_ending", 0, 0, "buffered"},
    {"by_interrupt", -1, SIGINT, ""},
    {"by_a_handler_that_raises_again", -1, SIGTERM, ""},
    {"by_termination_while_allocating", -1, SIGTERM, ""},
    {"by_assertion", -1, SIGABRT, ""},
    {"by_abort_with_a_handler_that_returns", -1, SIGABRT, "handled handled "},
    {"by_broken_pipes_in_many_threads", -1, SIGPIPE, ""},
    {"ignoring_interrupts", 0, 0, "buffered"},
    {"closing_stderr", 0, 0, "buffered"},
    {"closing_everything", 0, 0, ""},
    {"watching_for_children", 0, 0, "buffered"},
};

START_TEST(the_report_arrives)
{
    bool sets_code = _i % 2;
    typeof(endings[0]) ending = endings[_i / 2];
    struct scene_run run =
        scene_run("endings-O2", ending.scene, sets_code ? STRINGS("HOUKI_EXITCODE=23") : NULL);
    assert_status(run.outcome, sets_code && !ending.signal ? 23 : ending.status);
    assert_signal(run.outcome, ending.signal);
    ck_assert_str_eq(run.outcome.output, ending.output);
    ck_assert_str_eq(run.outcome.errors, "");
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 100);
    ck_assert(report_entry(run.last, "leaks", ending.scene));
}
END_TEST

static const int fatal_signals[] = {SIGHUP,  SIGQUIT, SIGABRT, SIGUSR1,   SIGUSR2, SIGPIPE, SIGALRM,
                                    SIGXCPU, SIGXFSZ, SIGPROF, SIGVTALRM, SIGIO,   SIGPWR};

START_TEST(a_fatal_signal_comes_after_the_report)
{
    const char *setting = string_format("SIGNAL=%d", fatal_signals[_i]);
    struct scene_run run = scene_run("endings-O2", "by_any_signal", STRINGS(setting));
    assert_signal(run.outcome, fatal_signals[_i]);
    ck_assert_str_eq(document_string(run.last, "reason"), "fatal_signal");
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 100);
}
END_TEST

static void expect_death(const char *scene, int signal)
{
    struct outcome outcome = scene_run_as_text("endings-O2", scene, NULL);
    assert_signal(outcome, signal);
}

START_TEST(a_write_to_a_broken_pipe_never_returns)
{
    expect_death("by_broken_stderr_inside_malloc", SIGPIPE);
}
END_TEST

START_TEST(a_stalled_reader_does_not_hold_up_the_end)
{
    expect_death("by_alarm_with_stderr_full", SIGALRM);
}
END_TEST

START_TEST(abort_needs_no_room_on_a_small_stack)
{
    expect_death("by_abort_on_a_small_stack", SIGABRT);
}
END_TEST

START_TEST(text_arrives_after_stderr_was_closed)
{
    assert_contains(scene_run_as_text("endings-O2", "closing_stderr", NULL).errors,
                    "closing_stderr");
}
END_TEST

START_TEST(no_leak_leaves_the_status_alone)
{
    struct scene_run run = scene_run("shapes-O2", "nothing_lost", STRINGS("HOUKI_EXITCODE=23"));
    assert_status(run.outcome, 0);
}
END_TEST

START_TEST(children_report_their_own_leaks_and_keep_their_status)
{
    struct scene_run run = scene_run("endings-O2", "with_children", STRINGS("HOUKI_EXITCODE=23"));
    assert_status(run.outcome, 23);
    const int bytes[] = {7, 100, 100};
    ck_assert_int_eq(json_array_size(run.reports), COUNT_OF(bytes));
    for (int i = 0; i < COUNT_OF(bytes); i++)
        ck_assert_int_eq(document_integer(json_array_get(run.reports, i), "leaked_bytes"),
                         bytes[i]);
    ck_assert_int_eq(document_integer(run.last, "pid"), run.outcome.pid);
}
END_TEST

START_TEST(an_unsafe_moment_is_skipped)
{
    struct outcome outcome = scene_run_as_text("endings-O2", "from_a_handler_inside_malloc", NULL);
    assert_status(outcome, 3);
    ck_assert_int_eq(
        string_count(outcome.errors, "no leaks") + string_count(outcome.errors, "was skipped"), 1);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("endings");
    TCase *all = suite_add_case(suite, "endings");
    tcase_add_loop_test(all, the_report_arrives, 0, 2 * COUNT_OF(endings));
    tcase_add_loop_test(all, a_fatal_signal_comes_after_the_report, 0, COUNT_OF(fatal_signals));
    tcase_add_loop_test(all, a_write_to_a_broken_pipe_never_returns, 0, 20);
    tcase_add_test(all, a_stalled_reader_does_not_hold_up_the_end);
    tcase_add_test(all, abort_needs_no_room_on_a_small_stack);
    tcase_add_test(all, text_arrives_after_stderr_was_closed);
    tcase_add_test(all, no_leak_leaves_the_status_alone);
    tcase_add_test(all, children_report_their_own_leaks_and_keep_their_status);
    tcase_add_loop_test(all, an_unsafe_moment_is_skipped, 0, 20);
    return suite;
}
