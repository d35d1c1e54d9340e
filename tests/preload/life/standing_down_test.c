/* Houki says once that it has stopped collecting, and the statistics give the reason. */
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

#include <stdio.h>

enum { UNAVAILABLE = 77 };

static const struct obstacle {
    const char *name, *words;
    const char *reason; /* NULL where the statistics can no longer be written */
} obstacles[] = {
    {"filter_by_prctl", "seccomp", "seccomp"},
    {"filter_for_all_threads", "seccomp", "seccomp"},
    {"filter_without_libc", "seccomp", NULL},
    {"filter_without_libc_long_before_a_collection", "seccomp", NULL},
    {"chroot_without_proc", "/proc", "no_proc"},
    {"chroot_without_libc", "/proc", NULL},
    {"io_uring", "io_uring", "io_uring"},
    {"io_uring_with_a_worker_without_libc", "io_uring", "io_uring"},
    {"kernel_aio", "AIO", "kernel_aio"},
    {"blocks_from_glibc", "second allocator", "second_allocator"},
};

/* False if this machine does not allow what the case does. */
static bool run(const char *program, const char *name, const char *mode, const char *collector,
                const char *statistics, struct outcome *outcome)
{
    *outcome = command_run((struct command){
        .arguments = STRINGS(program, name),
        .environment = STRINGS("HOUKI_MIN_HEAP=1M", string_format("HOUKI_MODE=%s", mode),
                               string_format("HOUKI_COLLECTOR=%s", collector),
                               string_format("HOUKI_STATS=%s", statistics)),
        .preload = VERIFIED_LIBRARY,
        .folder = scratch_folder(),
    });
    if (outcome->status == UNAVAILABLE) printf("%s is not possible on this machine\n", name);
    return outcome->status != UNAVAILABLE;
}

static void expect_standing_down(const char *program, struct obstacle obstacle, const char *mode,
                                 const char *collector)
{
    const char *path = obstacle.reason ? scratch_path("statistics.json") : "";
    struct outcome outcome;
    if (!run(program, obstacle.name, mode, collector, path, &outcome)) return;
    ck_assert_msg(!outcome.status && string_is_one_line(outcome.errors), "%s, %s, %s: %s",
                  obstacle.name, mode, collector, outcome_describe(&outcome));
    assert_contains(outcome.errors, obstacle.words);
    if (obstacle.reason)
        ck_assert_str_eq(document_string(document_read(path), "stood_down"), obstacle.reason);
}

START_TEST(it_goes_on_as_a_plain_allocator)
{
    static const char *const modes[] = {"collect", "ignore-free", "quarantine"};
    for (int i = 0; i < COLLECTOR_NAME_COUNT; i++)
        expect_standing_down(PROGRAMS "standing_down", obstacles[_i],
                             modes[(i + _i) % COUNT_OF(modes)], collector_names[i]);
}
END_TEST

START_TEST(a_malloc_of_the_programs_own_is_a_second_allocator)
{
    const char *scene = _i ? "mixes_blocks_with_a_deeply_bound_plugin" : "mixes_blocks";
    expect_standing_down(PROGRAMS "reports/wrapping-O2",
                         (struct obstacle){scene, "second allocator", "second_allocator"},
                         "collect", "lazy");
}
END_TEST

START_TEST(a_harmless_chroot_is_no_reason)
{
    const char *path = scratch_path("statistics.json");
    struct outcome outcome;
    if (!run(PROGRAMS "standing_down", "chroot_that_keeps_proc_or_fails", "collect", "lazy", path,
             &outcome))
        return;
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.errors, "");
    ck_assert_int_gt(document_integer(document_read(path), "reclaimed_bytes"), 16 << 20);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("standing down");
    TCase *reasons = suite_add_case(suite, "reasons");
    tcase_add_loop_test(reasons, it_goes_on_as_a_plain_allocator, 0, COUNT_OF(obstacles));
    tcase_add_loop_test(reasons, a_malloc_of_the_programs_own_is_a_second_allocator, 0, 2);
    tcase_add_test(reasons, a_harmless_chroot_is_no_reason);
    return suite;
}
