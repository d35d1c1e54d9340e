#include "preload/names/suppressions.h"
#include "tests/support/random.h"
#include "tests/support/scenes.h"

#include <fnmatch.h>
#include <string.h>

static char *random_word(struct random *random, const char *letters)
{
    char word[8] = {0};
    for (size_t i = random_below(random, sizeof word); i--;)
        word[i] = letters[random_below(random, strlen(letters))];
    return string_format("%s", word);
}

START_TEST(patterns_match_as_shell_patterns_do)
{
    struct random random = {8};
    for (int round = 0; round < 20000; round++) {
        const char *middle = random_word(&random, "ab*"), *name = random_word(&random, "ab");
        bool at_start = round & 1, at_end = round & 2;
        char *pattern = string_format("%s%s%s", at_start ? "^" : "", middle, at_end ? "$" : "");
        char *shell = string_format("%s%s%s", at_start ? "" : "*", middle, at_end ? "" : "*");
        ck_assert_msg(suppression_matches(pattern, name) == (*name && !fnmatch(shell, name, 0)),
                      "%s against %s", pattern, name);
    }
}
END_TEST

static struct scene_run run_with_rules(const char *rules)
{
    char *path = scratch_path("rules.supp");
    string_to_file(path, rules);
    return scene_run("service-O2", "a_family_and_a_stranger",
                     STRINGS(string_format("HOUKI_SUPPRESSIONS=%s", path), "HOUKI_EXITCODE=23"));
}

static const struct {
    const char *rule;
    int suppressed_bytes;
} rules[] = {
    {"^make_parent$", 316}, {"attach_*ld", 300}, {"reports/scene.c", 321},
    {"service-O2$", 321},   {"^parent", 0},
};

START_TEST(a_rule_takes_out_its_blocks_and_what_they_hold)
{
    struct scene_run run = run_with_rules(string_format("leak:unused\nleak:%s\n", rules[_i].rule));
    int bytes = rules[_i].suppressed_bytes;
    assert_status(run.outcome, bytes == 321 ? 0 : 23);
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 321 - bytes);
    json_t *listed = json_object_get(run.last, "suppressions");
    ck_assert_str_eq(document_string(json_array_get(listed, 0), "rule"), "leak:unused");
    ck_assert_int_eq(document_integer(json_array_get(listed, 0), "bytes"), 0);
    ck_assert_int_eq(document_integer(json_array_get(listed, 1), "bytes"), bytes);
}
END_TEST

START_TEST(a_rule_can_name_the_operator_that_allocated)
{
    const char *rule = STRINGS("^operator new(unsigned long)$", "nothrow")[_i];
    char *path = scratch_path("rules.supp");
    string_to_file(path, string_format("leak:%s\n", rule));
    struct scene_run run = scene_run("shapes-O2", "exceptions_in_a_plugin",
                                     STRINGS(string_format("HOUKI_SUPPRESSIONS=%s", path)));
    ck_assert_int_eq(!report_entry(run.last, "leaks", "shop::Basket::fill"), !_i);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("suppressions");
    TCase *all = suite_add_case(suite, "suppressions");
    tcase_add_test(all, patterns_match_as_shell_patterns_do);
    tcase_add_loop_test(all, a_rule_takes_out_its_blocks_and_what_they_hold, 0, COUNT_OF(rules));
    tcase_add_loop_test(all, a_rule_can_name_the_operator_that_allocated, 0, 2);
    return suite;
}
