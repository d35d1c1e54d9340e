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

#define OPERATORS PROGRAMS "operators/"

/* Loses a block by each of the eight forms of `new`. */
static json_t *report_on_operators(const char *mode, const char *setting)
{
    const char *path = scratch_path("report.json");
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS(OPERATORS "host", "lose_each_form"),
        .preload = VERIFIED_LIBRARY " " OPERATORS "user.so",
        .environment = STRINGS(mode, setting, string_format("HOUKI_REPORT=%s", path))});
    assert_status(outcome, 0);
    return document_read(path);
}

static const struct {
    const char *rule;
    int blocks;
} operator_rules[] = {
    {"leak:operator new", 8},
    {"leak:^operator new(unsigned long)$", 4},
    {"leak:^operator new[](unsigned long, std::align_val_t, std::nothrow_t const&)$", 1},
    {"leak:libstdc++", 0},
    {"{\nname\nMemcheck:Leak\nfun:_Znam\n...\nfun:lose_each_form\n}", 1},
    {"{\nname\nMemcheck:Leak\nfun:malloc\n}", 0},
};

START_TEST(a_rule_can_name_the_operator_that_allocated)
{
    char *path = scratch_path("rules.supp");
    string_to_file(path, operator_rules[_i].rule);
    json_t *report =
        report_on_operators("HOUKI_MODE=report", string_format("HOUKI_SUPPRESSIONS=%s", path));
    ck_assert_int_eq(document_integer(report, "suppressed_blocks"), operator_rules[_i].blocks);
}
END_TEST

START_TEST(so_can_a_keep_pattern_and_also_its_library)
{
    const char *setting =
        STRINGS("HOUKI_KEEP=other", "HOUKI_KEEP=operator new", "HOUKI_KEEP=libstdc++")[_i];
    json_t *report = report_on_operators("HOUKI_MODE=collect", setting);
    ck_assert_int_eq(document_integer(report, "leaked_blocks"), _i ? 0 : 8);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("suppressions");
    TCase *all = suite_add_case(suite, "suppressions");
    tcase_add_test(all, patterns_match_as_shell_patterns_do);
    tcase_add_loop_test(all, a_rule_takes_out_its_blocks_and_what_they_hold, 0, COUNT_OF(rules));
    tcase_add_loop_test(all, a_rule_can_name_the_operator_that_allocated, 0,
                        COUNT_OF(operator_rules));
    tcase_add_loop_test(all, so_can_a_keep_pattern_and_also_its_library, 0, 3);
    return suite;
}
