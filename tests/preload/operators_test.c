/* Houki sees `new` whichever allocator a program has, and a program sees no change in it. */
#include "tests/support/scenes.h"

#include <glob.h>

#define BUILT TEST_BUILD "/tests/programs/operators/"
#define HOST BUILT "host"
#define USER BUILT "user.so"
#define OWN BUILT "own.so"
#define REPLACING BUILT "replacing.so"

static const char *const providers[] = {"libjemalloc", "libtcmalloc_minimal", "libmimalloc",
                                        "libstdc++"};
enum { ALLOCATORS = 3 };

static const char *installed(const char *library)
{
    glob_t found;
    ck_assert_msg(!glob(string_format("/usr/lib/*/%s.so.[0-9]", library), 0, NULL, &found),
                  "%s is not installed", library);
    return found.gl_pathv[0];
}

/* What is preloaded after Houki stands where a program's own libraries do. */
static char *output_of(const char *libraries, const char *const *arguments, const char *mode)
{
    struct outcome outcome = command_run(
        (struct command){.arguments = arguments,
                         .preload = string_format("%s %s", mode ? VERIFIED_LIBRARY : "", libraries),
                         .environment = STRINGS(string_format("HOUKI_MODE=%s", mode ? mode : ""))});
    assert_status(outcome, 0);
    return outcome.output;
}

static void expect_no_change(const char *libraries, const char *const *arguments, const char *part)
{
    const char *expected = output_of(libraries, arguments, NULL);
    assert_contains(expected, part);
    ck_assert_str_eq(output_of(libraries, arguments, "collect"), expected);
    ck_assert_str_eq(output_of(libraries, arguments, "report"), expected);
    ck_assert_str_eq(output_of(libraries, arguments, "off"), expected);
}

START_TEST(each_form_of_new_is_seen)
{
    static const char *const symbols[] = {"_Znwm",
                                          "_ZnwmRKSt9nothrow_t",
                                          "_Znam",
                                          "_ZnamRKSt9nothrow_t",
                                          "_ZnwmSt11align_val_t",
                                          "_ZnwmSt11align_val_tRKSt9nothrow_t",
                                          "_ZnamSt11align_val_t",
                                          "_ZnamSt11align_val_tRKSt9nothrow_t"};
    const char *path = scratch_path("report.json"), *host = HOST;
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(host, "delete_each_form", "lose_each_form"),
        .preload = string_format(VERIFIED_LIBRARY " %s " USER, installed(providers[_i])),
        .environment = STRINGS("HOUKI_MODE=report", string_format("HOUKI_REPORT=%s", path))});
    assert_status(outcome, 0);
    ck_assert_str_eq(outcome.output, "xxyy\n");
    const json_t *leaks = json_object_get(document_read(path), "leaks");
    ck_assert_int_eq(json_array_size(leaks), COUNT_OF(symbols));
    for (int form = 0; form < COUNT_OF(symbols); form++) {
        const json_t *leak = json_array_get(leaks, COUNT_OF(symbols) - 1 - form);
        ck_assert_int_eq(document_integer(leak, "bytes"), 100 + form);
        ck_assert_str_eq(document_string(leak, "allocator"), symbols[form]);
        ck_assert(entry_frame(leak, "lose_each_form"));
    }
}
END_TEST

static const struct {
    const char *libraries, *arguments[7], *part;
} arrangements[] = {
    {USER, {HOST, "fail_each_form"}, "bad_alloc after 3\nnull after 3\n"},
    {"", {HOST, USER, "fail_each_form"}, "own after 1\nnull after 1\n"},
    {"", {HOST, BUILT "static.so", "fail_each_form", "delete_each_form"}, "own after 1\n"},
    {USER, {HOST, "deep", BUILT "static.so", "fail_each_form"}, "own after 1\n"},
    {"", {BUILT "replacing_host", "delete_each_form", "print_counts"}, " 9 destroyed"},
    {OWN " " USER, {HOST, "delete_each_form", "fail_each_form", "print_counts"}, " 9 destroyed"},
    {OWN, {HOST, USER, "delete_each_form", OWN, "print_counts"}, " 9 destroyed"},
    {"", {HOST, REPLACING, "delete_each_form", "print_counts"}, " 9 destroyed"},
    {"",
     {HOST, BUILT "static.so", "delete_each_form", REPLACING, "delete_each_form", "print_counts"},
     " 9 destroyed"},
    {USER, {HOST, REPLACING, "delete_each_form", "print_counts"}, " 0 destroyed"},
};

START_TEST(the_operators_behave_as_without_houki)
{
    expect_no_change(arrangements[_i].libraries, arrangements[_i].arguments, arrangements[_i].part);
}
END_TEST

START_TEST(new_fails_as_the_runtime_has_it)
{
    const char *host = HOST, *const *arguments = STRINGS(host, "fail_each_form");
    ck_assert_str_eq(
        output_of(string_format("%s " USER, installed(providers[_i])), arguments, "collect"),
        output_of(USER, arguments, NULL));
}
END_TEST

START_TEST(an_allocator_takes_houkis_blocks_and_its_own)
{
    const char *host = HOST, *direct = BUILT "direct.so", *allocator = installed(providers[_i]);
    expect_no_change(string_format("%s %s", allocator, direct), STRINGS(host, "cross_over"),
                     "kept");
    expect_no_change(allocator, STRINGS(host, direct, "cross_over"), "kept");
}
END_TEST

START_TEST(a_deeply_bound_plugin_shares_blocks_with_its_host)
{
    const char *host = HOST, *user = USER, *plugin = BUILT "with_jemalloc.so";
    expect_no_change(string_format("%s " USER, installed("libjemalloc")),
                     STRINGS(host, "hand_over", "deep", plugin, "take_over", user, "hand_over"),
                     "taken");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("operators");
    TCase *all = suite_add_case(suite, "operators");
    tcase_add_loop_test(all, each_form_of_new_is_seen, 0, COUNT_OF(providers));
    tcase_add_loop_test(all, the_operators_behave_as_without_houki, 0, COUNT_OF(arrangements));
    tcase_add_loop_test(all, new_fails_as_the_runtime_has_it, 0, ALLOCATORS);
    tcase_add_loop_test(all, an_allocator_takes_houkis_blocks_and_its_own, 0, ALLOCATORS);
    tcase_add_test(all, a_deeply_bound_plugin_shares_blocks_with_its_host);
    return suite;
}
