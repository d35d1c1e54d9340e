/* A library that is known to hide pointers keeps its blocks, however it came to be loaded. */
#include "tests/support/collectors.h"
#include "tests/support/scenes.h"

#include <signal.h>

#define KNOWN PLUGINS "libfontconfig-test.so"

enum { MANY = 1000, EARLY = 100, SIZE = 64 };

static const char *const ways[] = {"LIBRARY=" KNOWN, "LIBRARY=" PLUGINS "needs_known.so",
                                   "LD_PRELOAD=" VERIFIED_LIBRARY " " KNOWN};

static struct outcome collect(const char *way, const char *collector, const char *statistics)
{
    return scene_run_as_text("known-O2", "uses_it_and_leaks",
                             STRINGS(way, "HOUKI_MODE=collect", "HOUKI_MIN_HEAP=1M",
                                     string_format("HOUKI_COLLECTOR=%s", collector),
                                     string_format("HOUKI_STATS=%s", statistics)));
}

START_TEST(its_blocks_are_never_reclaimed)
{
    const char *path = scratch_path("statistics.json");
    struct outcome outcome = collect(ways[_i % COUNT_OF(ways)], collector_names[_i], path);
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.errors, "");
    ck_assert_int_gt(document_integer(document_read(path), "reclaimed_bytes"), 4 << 20);
}
END_TEST

START_TEST(it_is_known_again_at_another_address)
{
    struct outcome outcome =
        scene_run_as_text("known-O2", "loads_it_again_and_again",
                          STRINGS(ways[0], "HOUKI_MODE=collect", "HOUKI_MIN_HEAP=1M"));
    assert_status(outcome, 0);
}
END_TEST

START_TEST(those_of_another_library_are)
{
    struct outcome outcome = collect("LIBRARY=" PLUGINS "unknown.so", "lazy", "");
    assert_signal(outcome, SIGABRT);
}
END_TEST

START_TEST(they_are_listed_only_if_asked_for)
{
    const char *scene = "uses_it_and_loses_a_few";
    json_t *report = scene_run("known-O2", scene, STRINGS(ways[_i])).last;
    ck_assert_int_eq(document_integer(report, "leaked_bytes"), MANY * SIZE);
    ck_assert(!report_entry(report, "leaks", "offsets_make"));

    report = scene_run("known-O2", scene, STRINGS(ways[_i], "HOUKI_KNOWN=list")).last;
    ck_assert_int_eq(document_integer(report, "leaked_bytes"), (2 * MANY + EARLY) * SIZE);
    ck_assert(report_entry(report, "leaks", "offsets_make"));
}
END_TEST

START_TEST(listing_them_does_not_reclaim_them)
{
    struct scene_run run =
        scene_run("known-O2", "uses_it_and_leaks",
                  STRINGS(ways[0], "HOUKI_MODE=collect", "HOUKI_MIN_HEAP=1M", "HOUKI_KNOWN=list"));
    assert_status(run.outcome, 0);
    ck_assert(report_entry(run.last, "leaks", "offsets_make"));
}
END_TEST

START_TEST(they_are_no_evidence_for_a_check)
{
    json_t *report =
        scene_run("known-O2", "uses_it_and_leaks", STRINGS(ways[0], "HOUKI_MODE=check")).last;
    ck_assert_int_gt(document_integer(report, "watched_blocks"), MANY);
    ck_assert_int_eq(document_integer(report, "leaked_blocks"), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("known libraries");
    TCase *all = suite_add_case(suite, "known");
    tcase_add_loop_test(all, its_blocks_are_never_reclaimed, 0, COLLECTOR_NAME_COUNT);
    tcase_add_test(all, it_is_known_again_at_another_address);
    tcase_add_test(all, those_of_another_library_are);
    tcase_add_loop_test(all, they_are_listed_only_if_asked_for, 0, COUNT_OF(ways));
    tcase_add_test(all, listing_them_does_not_reclaim_them);
    tcase_add_test(all, they_are_no_evidence_for_a_check);
    return suite;
}
