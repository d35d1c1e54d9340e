/* Programs in a cgroup of 128 MiB. The case "real_cgroup" makes one below the suite's own, where
 * the kernel kills what overshoots. The case "stand_in" puts version 2's files in a mount
 * namespace, and looks at peaks. Each is left out, with a line that says so, where the system does
 * not allow it. */
#include "tests/collectors/cycle/shapes.h"

#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define MIB (1L << 20)
#define ROOT "/sys/fs/cgroup"

enum { LIMIT = 128 };

static char *group, *limit_file;

static bool put(const char *path, long number)
{
    FILE *file = fopen(path, "we");
    return file && (fprintf(file, "%ld\n", number) > 0) & !fclose(file);
}

/* Plain stdio, since this runs outside any test. */
static bool name_group(void)
{
    char line[4096], path[4096];
    FILE *file = fopen("/proc/self/cgroup", "re");
    while (file && !group && fgets(line, sizeof line, file)) {
        bool is_first = sscanf(line, "%*[0-9]:memory:%4095[^\n]", path) == 1;
        if (!is_first && sscanf(line, "0::%4095[^\n]", path) != 1) continue;
        group = string_format(ROOT "%s%s/houki-test-%d", is_first ? "/memory" : "", path, getpid());
        limit_file = string_format("%s/memory.%s", group, is_first ? "limit_in_bytes" : "max");
    }
    if (file) fclose(file);
    return group;
}

static void make_group(void)
{
    ck_assert(!mkdir(group, 0755));
}

static void remove_group(void)
{
    ck_assert(!rmdir(group));
}

static bool can_make_group(void)
{
    if (!name_group() || mkdir(group, 0755)) return false;
    bool has_controller = !access(limit_file, W_OK);
    rmdir(group);
    return has_controller;
}

static struct shape_run run_in_group(const char *name, int collector)
{
    return shape_run(
        STRINGS("sh", "-c", "echo $$ >\"$0/cgroup.procs\" && exec \"$@\"", group, shapes, name),
        collector, string_format("LIMIT_FILE=%s", limit_file));
}

static void set_limit(void)
{
    ck_assert(put(limit_file, LIMIT * MIB));
}

START_TEST(a_leaky_service_survives)
{
    ck_assert_int_lt(run_in_group("leaky_service", _i).collections, 40);
}
END_TEST

START_TEST(so_does_one_with_threads)
{
    run_in_group("leaky_service_with_threads", _i);
}
END_TEST

START_TEST(so_does_one_that_leaks_large_blocks)
{
    run_in_group("leaky_service_with_large_blocks", _i);
}
END_TEST

START_TEST(so_do_several_workers)
{
    run_in_group("leaky_workers", _i);
}
END_TEST

START_TEST(a_program_that_needs_nearly_all_is_collected_seldom)
{
    ck_assert_int_lt(run_in_group("nearly_all_is_needed", _i).collections, 14);
}
END_TEST

START_TEST(a_limit_that_comes_later_is_followed)
{
    ck_assert(put(limit_file, 1L << 40));
    run_in_group("limit_arrives", _i);
}
END_TEST

static bool mount_stand_in(void)
{
    return !unshare(CLONE_NEWNS) && !mount(NULL, "/", NULL, MS_REC | MS_PRIVATE, NULL) &&
           !mount("none", ROOT, "tmpfs", 0, NULL);
}

static bool can_stand_in(void)
{
    int status = -1;
    pid_t child = fork();
    if (!child) _exit(!mount_stand_in() || system("grep -q ^0:: /proc/self/cgroup")); // NOLINT
    return waitpid(child, &status, 0) == child && !status;
}

static void enter_stand_in(void)
{
    ck_assert(mount_stand_in());
}

static struct shape_run run(const char *name, const char *setting)
{
    return shape_run(STRINGS(shapes, name), 0, setting);
}

START_TEST(either_limit_holds_without_files_of_usage)
{
    ck_assert(put(_i ? ROOT "/memory.high" : ROOT "/memory.max", LIMIT * MIB));
    ck_assert_uint_lt(run("leaky_service", NULL).peak, LIMIT - 16);
}
END_TEST

START_TEST(max_heap_takes_the_place_of_the_limit)
{
    ck_assert(put(ROOT "/memory.max", LIMIT * MIB));
    ck_assert_uint_gt(run("leaky_service", "HOUKI_MAX_HEAP=1G").peak, LIMIT);
}
END_TEST

START_TEST(past_the_limit_malloc_succeeds_and_collections_thin_out)
{
    ck_assert(put(ROOT "/memory.high", 16 * MIB));
    ck_assert_int_lt(run("nearly_all_is_needed", NULL).collections, 16);
}
END_TEST

START_TEST(a_large_cgroup_that_is_half_full_changes_nothing)
{
    json_int_t usual = run("small_leak", "HOUKI_TRIGGER=volume").collections;
    ck_assert(put(ROOT "/memory.max", 8192 * MIB) && put(ROOT "/memory.current", 8190 * MIB));
    string_to_file(ROOT "/memory.stat",
                   string_format("anon %ld\ninactive_file %ld\n", 4096 * MIB, 4094 * MIB));
    ck_assert_int_eq(run("small_leak", "HOUKI_TRIGGER=volume").collections, usual);
}
END_TEST

static TCase *in_real_group(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, make_group, remove_group);
    tcase_add_checked_fixture(tests, set_limit, NULL);
    return tests;
}

static void add_real_cases(Suite *suite)
{
    TCase *all = in_real_group(suite_add_case(suite, "real_cgroup"));
    TCase *slow = in_real_group(suite_add_soak_case(suite, "real_cgroup_further"));
    tcase_add_loop_test(all, a_leaky_service_survives, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(slow, so_does_one_with_threads, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(slow, so_does_one_that_leaks_large_blocks, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(slow, so_do_several_workers, 0, COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(slow, a_program_that_needs_nearly_all_is_collected_seldom, 0,
                        COLLECTOR_NAME_COUNT);
    tcase_add_loop_test(slow, a_limit_that_comes_later_is_followed, 0, COLLECTOR_NAME_COUNT);
}

static void add_stand_in_cases(Suite *suite)
{
    TCase *all = suite_add_case(suite, "stand_in");
    tcase_add_checked_fixture(all, enter_stand_in, NULL);
    tcase_add_loop_test(all, either_limit_holds_without_files_of_usage, 0, 2);
    tcase_add_test(all, max_heap_takes_the_place_of_the_limit);
    tcase_add_test(all, past_the_limit_malloc_succeeds_and_collections_thin_out);
    tcase_add_test(all, a_large_cgroup_that_is_half_full_changes_nothing);
}

Suite *test_suite(void)
{
    Suite *suite = suite_create("pressure");
    bool is_real = can_make_group(), stands_in = can_stand_in();
    if (is_real) add_real_cases(suite);
    if (stands_in) add_stand_in_cases(suite);
    fprintf(stderr, "real cgroup: %s; stand-in for version 2: %s\n",
            is_real ? strrchr(limit_file, '/') + 1 : "left out", stands_in ? "used" : "left out");
    return suite;
}
