/* A kernel that does not show the values that it holds is not taken to hold none. */
#include "stackscan/roots/kernel_roots.h"
#include "tests/support/pretence.h"
#include "tests/support/suite.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static void ignore(const struct root *root, void *context)
{
    (void)root, (void)context;
}

static const char *obstacle_now(void)
{
    return obstacle_name(kernel_roots_visit(ignore, NULL));
}

START_TEST(a_poller_without_watches_is_no_obstacle)
{
    ck_assert_int_ge(epoll_create1(0), 0);
    int lowest_free = dup(0);
    close(lowest_free);
    ck_assert_str_eq(obstacle_now(), "none");
    ck_assert_int_eq(dup(0), lowest_free);
    ck_assert_int_eq(dup(0), lowest_free + 1);
}
END_TEST

START_TEST(watches_that_are_not_shown_are_an_obstacle)
{
    pretend_file("/fdinfo/", "/dev/null");
    int poller = epoll_create1(0);
    ck_assert(!epoll_ctl(poller, EPOLL_CTL_ADD, eventfd(0, 0), &(struct epoll_event){0}));
    ck_assert_str_eq(obstacle_now(), "epoll");
    close(poller);
    ck_assert_str_eq(obstacle_now(), "none");
}
END_TEST

static const struct {
    const char *list;
    int earlier_timers;
} timer_lists[] = {{"/proc/missing", 0}, {"/proc/missing", 1000}, {"/dev/null", 1000}};

static long answer_zero(long *arguments) /* NOLINT(readability-non-const-parameter) */
{
    (void)arguments;
    return 0;
}

START_TEST(timers_that_are_not_shown_are_an_obstacle)
{
    timer_t timer;
    pretend_file("/timers", timer_lists[_i].list);
    pretend(SYS_prctl, answer_zero); /* to whether there is a filter, as pretending takes one */
    ck_assert_str_eq(obstacle_now(), "none");
    for (int i = 0; i < timer_lists[_i].earlier_timers; i++)
        ck_assert(!timer_create(CLOCK_MONOTONIC, NULL, &timer) && !timer_delete(timer));
    ck_assert(!timer_create(CLOCK_MONOTONIC, NULL, &timer));
    for (int i = 0; i < 2; i++) ck_assert_str_eq(obstacle_now(), "timers");
    ck_assert(!timer_delete(timer));
    ck_assert_str_eq(obstacle_now(), "none");
}
END_TEST

static int timers_asked_for;

static long count_timer(long *arguments)
{
    timers_asked_for++;
    return pretence_pass_on(SYS_timer_create, arguments);
}

START_TEST(no_timer_is_made_under_a_filter)
{
    pretend(SYS_timer_create, count_timer);
    ck_assert_str_eq(obstacle_now(), "none");
    ck_assert_int_eq(timers_asked_for, 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("kernel_roots");
    TCase *all = suite_add_case(suite, "kernel_roots");
    tcase_add_test(all, a_poller_without_watches_is_no_obstacle);
    tcase_add_test(all, watches_that_are_not_shown_are_an_obstacle);
    tcase_add_loop_test(all, timers_that_are_not_shown_are_an_obstacle, 0, COUNT_OF(timer_lists));
    tcase_add_test(all, no_timer_is_made_under_a_filter);
    return suite;
}
