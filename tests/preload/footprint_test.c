/* Programs of many shapes stay within limits on resident memory. These are the benchmark's, at
 * smaller sizes. The library is the one that ships, since the verifier reads untouched pages. */
#include "tests/support/command.h"
#include "tests/support/suite.h"

#include <stdlib.h>

#define FOOTPRINT(...) STRINGS(footprint, __VA_ARGS__)

static const char footprint[] = TEST_BUILD "/bench/footprint";
static const char idle_threads[] = TEST_SOURCE "/tools/figures/workloads/idle_threads.py";

enum { MOST_SECONDS = 120 };

struct limit {
    const char *const *arguments;
    long most_mebibytes;
};

static const struct limit quick[] = {
    {FOOTPRINT("idle_buffers", "2500", "65536"), 17},
    {FOOTPRINT("idle_buffers", "1000", "200000"), 12},
    {FOOTPRINT("many_threads", "125", "100", "4096"), 22},
    {FOOTPRINT("aligned_pages", "64", "4096"), 74},
    {FOOTPRINT("reclaimer", "8", "8192", "200"), 56},
    {FOOTPRINT("regrow", "2", "64", "0"), 140},
    {FOOTPRINT("regrow", "16", "8", "64"), 140},
    {FOOTPRINT("fragments", "100", "1000", "50"), 17},
    {FOOTPRINT("stale_stdout", "100"), 30},
    {FOOTPRINT("sparse_leak", "1024", "100"), 30},
    {FOOTPRINT("leak_after_burst", "100", "200"), 50},
    {FOOTPRINT("aligned_leak", "100", "2048", "64"), 30},
    {STRINGS("/usr/bin/python3", idle_threads, "200"), 40},
};

static const struct limit sleeping[] = {
    {FOOTPRINT("idle_burst", "25", "24", "1024", "12"), 32},
    {FOOTPRINT("idle_burst", "25", "24", "1", "12"), 32},
    {FOOTPRINT("huge_refill", "125", "2000", "60"), 12},
};

static void expect_within(struct limit limit)
{
    struct outcome outcome = command_run((struct command){
        .arguments = limit.arguments, .preload = LIBRARY, .seconds = MOST_SECONDS});
    assert_status(outcome, 0);
    long mebibytes = strtol(outcome.output, NULL, 10);
    ck_assert_msg(mebibytes > 0 && mebibytes <= limit.most_mebibytes,
                  "%s %s: %ld MiB, where the limit is %ld", limit.arguments[1], limit.arguments[2],
                  mebibytes, limit.most_mebibytes);
}

START_TEST(stays_small)
{
    expect_within(quick[_i]);
}
END_TEST

START_TEST(is_small_after_a_while)
{
    expect_within(sleeping[_i]);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("footprint");
    tcase_add_loop_test(suite_add_case(suite, "quick"), stays_small, 0, COUNT_OF(quick));
    tcase_add_loop_test(suite_add_soak_case(suite, "sleeping"), is_small_after_a_while, 0,
                        COUNT_OF(sleeping));
    return suite;
}
