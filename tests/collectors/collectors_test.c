/* What sets each collector, tracker and trigger apart, as their statistics show it. */
#include "collectors/cycle/valleys.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

static const char latency[] = TEST_BUILD "/bench/latency", phases[] = TEST_BUILD "/bench/phases";
static const char *const tracked[] = {"mostly-parallel", "incremental", "generational"};

static struct outcome last;

static json_t *statistics_of(const char *const *arguments, const char *first, const char *second)
{
    const char *path = scratch_path("s.json");
    last = command_run((struct command){
        .arguments = arguments,
        .preload = LIBRARY,
        .environment = STRINGS(string_format("HOUKI_STATS=%s", path), first, second)});
    assert_status(last, 0);
    return document_read(path);
}

static json_int_t marked_per_collection(const json_t *statistics)
{
    return document_integer(statistics, "marked_bytes") /
           document_integer(statistics, "collections");
}

START_TEST(the_graph_test_fails_without_rescanning)
{
    struct outcome outcome = command_run(
        (struct command){.arguments = STRINGS(PROGRAMS "tracking_graph", "random_graph"),
                         .environment = STRINGS("HOUKI_MIN_HEAP=1M",
                                                string_format("HOUKI_COLLECTOR=%s", tracked[_i])),
                         .preload = TEST_BUILD "/tests/libhouki-blind.so"});
    assert_status(outcome, 1);
    assert_contains(outcome.errors, "tracking_graph.c");
}
END_TEST

START_TEST(the_stack_trigger_finds_less_alive)
{
    json_t *by_stack = statistics_of(STRINGS(phases), NULL, NULL);
    json_t *by_volume = statistics_of(STRINGS(phases), "HOUKI_TRIGGER=volume", NULL);
    ck_assert_str_eq(document_string(by_stack, "trigger"), "stack");
    ck_assert_int_lt(3 * marked_per_collection(by_stack), marked_per_collection(by_volume));
    ck_assert_int_lt(document_integer(by_stack, "collections"),
                     3 * document_integer(by_volume, "collections") / 2);
}
END_TEST

/* A shallow valley at every other sample, and a deep one at every hundredth. */
START_TEST(a_valley_is_passed_over_while_a_lower_one_is_likely)
{
    enum { TOP = 1 << 20, ROOM = 1000 };
    struct valleys valleys = {.highest = TOP};
    for (int cycle = 0; cycle < 5; cycle++) {
        int room = ROOM;
        while (room &&
               !valleys_observe(&valleys,
                                room % 100 == 50 ? TOP - 100 : TOP - 9000 - room % 2 * 500, room))
            room--;
        if (cycle) ck_assert_int_eq(room, 149);
    }
}
END_TEST

START_TEST(minor_collections_mark_little)
{
    json_t *statistics =
        statistics_of(STRINGS(latency, "32"), "HOUKI_COLLECTOR=generational", NULL);
    json_t *timeline = json_object_get(statistics, "timeline");
    ck_assert_int_gt(document_integer(statistics, "minor_collections"), 5);
    for (size_t i = json_array_size(timeline) - 5; i < json_array_size(timeline); i++)
        ck_assert_int_lt(document_integer(json_array_get(timeline, i), "marked_bytes"),
                         (32 << 20) / 5);
}
END_TEST

/* With 40 MiB live, this allocates 160 MiB more as fast as it can. */
START_TEST(a_fast_allocator_is_paced)
{
    const char *collector = _i < 2 ? tracked[_i] : "snapshot";
    json_t *statistics = statistics_of(
        STRINGS(latency, "32"), string_format("HOUKI_COLLECTOR=%s", collector), "HOUKI_GROWTH=50");
    ck_assert_int_lt(document_integer(statistics, "peak_heap_bytes"), 100 << 20);
    ck_assert_int_gt(document_integer(statistics, "concurrent_collections"), 3);
    ck_assert_double_gt(document_number(statistics, "paced_ms"), 0);
}
END_TEST

static json_t *statistics_of_shape(const char *name, const char *collector, const char *setting)
{
    return statistics_of(STRINGS(PROGRAMS "growth_shapes", name),
                         string_format("HOUKI_COLLECTOR=%s", collector), setting);
}

START_TEST(a_small_heap_is_marked_in_a_plain_stop)
{
    const char *collector = _i < 2 ? tracked[_i] : "snapshot";
    json_t *small = statistics_of_shape("small_leak", collector, "HOUKI_PLAIN_STOP=");
    ck_assert_int_gt(document_integer(small, "collections"), 5);
    ck_assert_int_eq(document_integer(small, "concurrent_collections"), 0);
    ck_assert_int_eq(document_integer(small, "fallback_collections"), 0);

    json_t *changing =
        statistics_of_shape("live_data_comes_and_goes", collector, "HOUKI_PLAIN_STOP=");
    json_int_t concurrent = document_integer(changing, "concurrent_collections");
    ck_assert_int_ge(concurrent, 2);
    ck_assert_int_ge(document_integer(changing, "collections") - concurrent, 4);
    ck_assert_int_eq(document_integer(changing, "fallback_collections"), 0);
}
END_TEST

/* With a block of 7 MB comes a share of the marking that takes many steps. */
START_TEST(a_stall_counts_as_a_pause)
{
    json_t *statistics = statistics_of_shape("large_blocks_beside_small_ones", "incremental", NULL);
    double stalled = document_number(statistics, "total_pause_ms") -
                     document_number(statistics, "total_stop_ms");
    ck_assert_double_gt(stalled, 1);
    ck_assert_double_ge(document_number(statistics, "max_pause_ms"),
                        document_number(statistics, "max_stop_ms"));
}
END_TEST

START_TEST(the_spare_tracker_serves_a_process_that_is_not_dumpable)
{
    json_t *statistics = statistics_of_shape("leak_after_setuid", "mostly-parallel", NULL);
    ck_assert_str_eq(document_string(statistics, "tracker"), "mprotect");
    ck_assert_int_gt(document_integer(statistics, "concurrent_collections"), 2);
    ck_assert_int_eq(document_integer(statistics, "fallback_collections"), 0);
}
END_TEST

/* As a container's or a service's filter does. The test has a process of its own. */
static void filter_userfaultfd(unsigned verdict)
{
    struct sock_filter rules[] = {BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
                                  BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_userfaultfd, 0, 1),
                                  BPF_STMT(BPF_RET, verdict), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)};
    ck_assert(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    ck_assert(
        !prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){COUNT_OF(rules), rules}));
}

START_TEST(mostly_parallel_tries_no_userfaultfd_under_a_filter)
{
    filter_userfaultfd(SECCOMP_RET_KILL_PROCESS);
    json_t *statistics = statistics_of_shape("small_leak", "mostly-parallel", NULL);
    ck_assert_int_gt(document_integer(statistics, "concurrent_collections"), 0);
}
END_TEST

START_TEST(a_missing_tracker_gives_way_to_the_other)
{
    filter_userfaultfd(SECCOMP_RET_ERRNO | ENOSYS);
    json_t *statistics = statistics_of(STRINGS(phases), "HOUKI_COLLECTOR=incremental",
                                       _i ? "HOUKI_TRACKER=uffd" : NULL);
    ck_assert_str_eq(last.errors,
                     _i ? "houki: the uffd tracker does not work here; using mprotect\n" : "");
    ck_assert_str_eq(document_string(statistics, "tracker"), "mprotect");
    ck_assert_int_gt(document_integer(statistics, "concurrent_collections"), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("collectors");
    TCase *all = suite_add_case(suite, "collectors");
    tcase_add_loop_test(all, the_graph_test_fails_without_rescanning, 0, COUNT_OF(tracked));
    tcase_add_test(all, the_stack_trigger_finds_less_alive);
    tcase_add_test(all, a_valley_is_passed_over_while_a_lower_one_is_likely);
    tcase_add_test(all, minor_collections_mark_little);
    tcase_add_loop_test(all, a_fast_allocator_is_paced, 0, 3);
    tcase_add_loop_test(all, a_missing_tracker_gives_way_to_the_other, 0, 2);
    tcase_add_loop_test(all, a_small_heap_is_marked_in_a_plain_stop, 0, 3);
    tcase_add_test(all, a_stall_counts_as_a_pause);
    tcase_add_test(all, the_spare_tracker_serves_a_process_that_is_not_dumpable);
    tcase_add_test(all, mostly_parallel_tries_no_userfaultfd_under_a_filter);
    return suite;
}
