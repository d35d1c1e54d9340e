#include "stackscan/stop/helper_thread.h"
#include "stackscan/stop/world.h"
#include "tests/support/suite.h"

#include <unistd.h>

static atomic_bool is_stepping, may_go_on;

static uint64_t step(void)
{
    is_stepping = true;
    while (!may_go_on) usleep(1000);
    return HELPER_UNTIL_WOKEN;
}

static struct helper_thread helper = {.step = step};

static void start_helper(void)
{
    world_start();
    helper_thread_prepare();
    ck_assert(helper_thread_start(&helper));
    while (!is_stepping) usleep(1000);
}

START_TEST(a_resting_helper_goes_at_once)
{
    may_go_on = true;
    start_helper();
    ck_assert_int_eq(tasks_count(), 2);
    ck_assert_int_eq(helper_threads_count_others(), 1);
    ck_assert_int_eq(helper_thread_dismiss(&helper), HELPER_GONE);
    ck_assert_int_eq(helper_threads_count_others(), 1);
}
END_TEST

/* If it stayed, it would keep the privileges that the program has given up. */
START_TEST(a_slow_helper_goes_after_its_step)
{
    start_helper();
    ck_assert_int_eq(helper_thread_dismiss(&helper), HELPER_STUCK);
    ck_assert(!helper_thread_start(&helper));
    may_go_on = true;
    while (tasks_count() > 1) usleep(1000);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("helper_thread");
    TCase *dismissal = suite_add_case(suite, "dismissal");
    tcase_add_test(dismissal, a_resting_helper_goes_at_once);
    tcase_add_test(dismissal, a_slow_helper_goes_after_its_step);
    return suite;
}
