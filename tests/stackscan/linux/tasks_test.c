/* Threads are found on kernels whose /proc differs from Linux's. */
#include "stackscan/linux/system.h"
#include "stackscan/linux/tasks.h"
#include "tests/support/pretence.h"
#include "tests/support/suite.h"

#include <pthread.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static void *idle(void *unused)
{
    for (;;) pause();
    return unused;
}

static void start_threads(int count)
{
    for (pthread_t thread; count--;) ck_assert(!pthread_create(&thread, NULL, idle, NULL));
}

static long give_three_links(long *arguments)
{
    long result = pretence_pass_on(SYS_newfstatat, arguments);
    if (!result) ((struct stat *)arguments[2])->st_nlink = 3;
    return result;
}

START_TEST(links_that_do_not_count_threads_are_not_believed)
{
    start_threads(2);
    pretend(SYS_newfstatat, give_three_links);
    ck_assert_int_eq(tasks_count(), 3);
}
END_TEST

static long deny_main_threads_root(long *arguments)
{
    bool is_denied = !strcmp((const char *)arguments[1], "/proc/self/root");
    return is_denied ? -EACCES : pretence_pass_on(SYS_readlinkat, arguments);
}

START_TEST(an_ended_main_thread_is_known_by_any_error)
{
    ck_assert(!tasks_main_has_ended());
    pretend(SYS_readlinkat, deny_main_threads_root);
    ck_assert(tasks_main_has_ended());
}
END_TEST

static void count_one(int id, const char *name, int folder, void *count)
{
    (void)id, (void)name, (void)folder;
    ++*(int *)count;
}

START_TEST(threads_are_listed_without_the_main_threads_folder)
{
    int count = 0;
    start_threads(2);
    pretend_file("/proc/self/task", "/proc/missing");
    ck_assert_int_eq(tasks_each(count_one, &count), 0);
    ck_assert_int_eq(count, 3);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("tasks");
    TCase *all = suite_add_case(suite, "tasks");
    tcase_add_test(all, links_that_do_not_count_threads_are_not_believed);
    tcase_add_test(all, an_ended_main_thread_is_known_by_any_error);
    tcase_add_test(all, threads_are_listed_without_the_main_threads_folder);
    return suite;
}
