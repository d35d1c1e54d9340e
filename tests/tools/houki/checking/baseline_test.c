/* houki leaks --baseline. */
#include "tests/support/random.h"
#include "tests/support/scenes.h"
#include "tests/tools/checks.h"

#include <string.h>

#define BUILT(how) TEST_BUILD "/tests/tools/programs/" how "/known"

static const char first[] = BUILT("first"), edited[] = BUILT("edited"),
                  stripped[] = BUILT("stripped");
static const char *const new_cases[] = {"new_leak", "elsewhere", "add_child", "through_libc",
                                        "main"};

static char *baseline_of(const char *program)
{
    char *path = scratch_path("known.json");
    assert_exits(RUN(houki, "leaks", "--report", path, program), 23);
    return path;
}

START_TEST(known_leaks_pass_after_a_rebuild_and_a_renaming)
{
    const char *path = baseline_of(first);
    const char *programs[] = {first, edited, copy_to(edited, scratch_path("renamed"))};
    for (int i = 0; i < COUNT_OF(programs); i++) {
        struct outcome outcome = RUN(houki, "leaks", "--baseline", path, programs[i]);
        assert_status(outcome, 0);
        assert_contains(outcome.errors, "66 bytes in 4 blocks");
    }
}
END_TEST

START_TEST(a_leak_like_a_known_one_fails_and_is_named)
{
    char *saved = scratch_path("saved.json");
    struct outcome outcome = RUN(houki, "leaks", "--baseline", baseline_of(first), "--report",
                                 saved, edited, new_cases[_i]);
    assert_status(outcome, 23);
    assert_contains(outcome.errors, new_cases[_i]);
    ck_assert_int_eq(string_count(outcome.errors, "descend"), 0);

    json_t *report = document_read(saved), *entry = report_entry(report, "leaks", new_cases[_i]);
    ck_assert_int_eq(document_integer(report, "leaked_blocks"), 1);
    ck_assert_int_eq(document_integer(report, "leaked_bytes"), document_integer(entry, "bytes"));
    ck_assert_int_eq(document_integer(report, "baseline_bytes"), 66);
    ck_assert(!json_object_get(entry, "held_by"));
    assert_exits(RUN(houki, "leaks", "--baseline", saved, first, new_cases[_i]), 0);
}
END_TEST

START_TEST(a_stripped_program_is_known_by_its_addresses)
{
    const char *path = baseline_of(stripped);
    assert_exits(RUN(houki, "leaks", "--baseline", path, stripped), 0);
    assert_exits(RUN(houki, "leaks", "--baseline", path, stripped, new_cases[_i]), 23);
    struct outcome outcome = RUN(houki, "leaks", "--baseline", path, edited);
    assert_status(outcome, 23);
    ck_assert_int_eq(string_count(outcome.errors, "has been rebuilt"), 1);
}
END_TEST

START_TEST(a_program_with_a_report_of_its_own_is_held_to_that)
{
    char *other = copy_to(first, scratch_path("other")), *more = scratch_path("more.json");
    assert_exits(RUN(houki, "leaks", "--report", more, other, "new_leak"), 23);
    char *both = string_format("--baseline=%s", more), *own = baseline_of(first);
    assert_exits(RUN(houki, "leaks", "--baseline", own, both, other, "new_leak"), 0);
    assert_exits(RUN(houki, "leaks", "--baseline", own, both, first, "new_leak"), 23);
}
END_TEST

START_TEST(a_file_that_is_no_baseline_is_refused)
{
    static const char *const cases[][2] = {
        {"", "holds no report"},
        {"houki: known (pid 1): no leaks\n", "ends in .json"},
        {"{\"version\": 1, \"leaks\": [", "truncated"},
        {"{\"version\": 1, \"collections\": 0}", "holds no report"},
        {"{\"version\": 1, \"skipped\": \"killed\", \"leaks\": [], \"leaked_bytes\": 0}",
         "holds no report"},
    };
    for (int i = 0; i < COUNT_OF(cases); i++)
        assert_refuses(RUN(houki, "leaks", "--baseline", file_holding("b.json", cases[i][0], 0600),
                           "echo", "ran"),
                       2, cases[i][1]);
    assert_refuses(RUN(houki, "leaks", "--baseline", "/absent", "echo", "ran"), 2, "cannot read");
    const char *released = TEST_SOURCE "/tests/tools/released/version-1/leaks.json";
    assert_exits(RUN(houki, "leaks", "--baseline", released, first), 23);
}
END_TEST

/* As on a machine with another libc, or with other debug packages. */
static void disguise(json_t *stack, struct random *random)
{
    for (size_t i = 0; i < json_array_size(stack); i++) {
        json_t *frame = json_array_get(stack, i), *function = json_object_get(frame, "function");
        json_object_set_new(frame, "offset", json_integer((int)random_below(random, 1 << 20)));
        json_object_set_new(frame, "line", json_integer((int)random_below(random, 1000)));
        json_object_set_new(frame, "build_id", json_string("00"));
        if (!strstr(document_string(frame, "module"), "libc.so")) {
            if (random_below(random, 2) && strcmp(json_string_value(function), "_start") != 0)
                json_string_set(function, string_format("%s.part.0", json_string_value(function)));
        } else if (!i) {
            if (random_below(random, 2)) json_object_del(frame, "function");
            json_array_insert_new(stack, i++,
                                  json_pack("{sOss}", "module", json_object_get(frame, "module"),
                                            "function", "inner"));
        }
    }
}

static json_t *any_leak(json_t *report, struct random *random)
{
    json_t *leaks = json_object_get(report, "leaks");
    return json_array_get(leaks, random_below(random, json_array_size(leaks)));
}

static int status_with(json_t *baseline)
{
    char *path = scratch_path("changed.json");
    ck_assert_int_eq(json_dump_file(baseline, path, JSON_INDENT(2)), 0);
    return RUN(houki, "leaks", "--baseline", path, first).status;
}

START_TEST(names_alone_decide)
{
    struct random random = {_i};
    json_t *report = document_read(baseline_of(first));
    for (int i = 0; i < 4; i++)
        disguise(json_object_get(any_leak(report, &random), "stack"), &random);
    ck_assert_int_eq(status_with(report), 0);

    json_t *stack = json_object_get(any_leak(report, &random), "stack"), *frame;
    do frame = json_array_get(stack, random_below(&random, 8));
    while (!frame || strstr(document_string(frame, "module"), "libc.so") ||
           !strcmp(document_string(frame, "function"), "_start"));
    json_object_set_new(frame, "function", json_string("another"));
    ck_assert_int_eq(status_with(report), 23);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("baseline");
    TCase *all = suite_add_case(suite, "baseline");
    tcase_add_test(all, known_leaks_pass_after_a_rebuild_and_a_renaming);
    tcase_add_loop_test(all, a_leak_like_a_known_one_fails_and_is_named, 0, COUNT_OF(new_cases));
    tcase_add_loop_test(all, a_stripped_program_is_known_by_its_addresses, 0, COUNT_OF(new_cases));
    tcase_add_test(all, a_program_with_a_report_of_its_own_is_held_to_that);
    tcase_add_test(all, a_file_that_is_no_baseline_is_refused);
    tcase_add_loop_test(all, names_alone_decide, 0, 8);
    return suite;
}
