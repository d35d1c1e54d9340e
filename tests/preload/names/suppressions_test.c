#include "preload/names/suppressions.h"
#include "tests/support/random.h"
#include "tests/support/scenes.h"

#include <fnmatch.h>
#include <iconv.h>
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

static const char *const encodings[] = {"UTF-8", "UTF-16LE", "UTF-16BE", "UTF-32LE", "UTF-32BE"};

START_TEST(files_read_the_same_however_they_were_saved)
{
    const char *newline = (const char *[]){"\n", "\r\n", "\r"}[_i % 3];
    char *from =
        string_format("%s# note%s%s\t leak:one \xc2\xa0%sLeak : tw\xc3\xb6 \xf0\x9f\xa7\xb9",
                      _i / 3 % 2 ? "\xef\xbb\xbf" : "", newline, newline, newline);
    char bytes[512], *to = bytes;
    size_t left = strlen(from), room = sizeof bytes;
    ck_assert_int_eq(iconv(iconv_open(encodings[_i / 6], "UTF-8"), &from, &left, &to, &room), 0);
    suppressions_load(bytes, to - bytes, "test");
    ck_assert_int_eq(suppressions_count(), 2);
    ck_assert_str_eq(suppressions_at(1)->pattern, "one");
    ck_assert_str_eq(suppressions_at(2)->pattern, "tw\xc3\xb6 \xf0\x9f\xa7\xb9");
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

START_TEST(a_bad_line_is_named_and_the_rest_still_apply)
{
    struct scene_run run = run_with_rules("# rules\r\nrace:other\r\nleak:make_parent\r\n");
    ck_assert(string_is_one_line(run.outcome.errors));
    assert_contains(run.outcome.errors,
                    "rules.supp:2: expected leak:PATTERN, found \"race:other\"");
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 5);
}
END_TEST

START_TEST(a_missing_file_is_said_and_the_report_still_comes)
{
    struct scene_run run = scene_run("shapes-O2", "list", STRINGS("HOUKI_SUPPRESSIONS=/absent"));
    assert_contains(run.outcome.errors, "HOUKI_SUPPRESSIONS: cannot read /absent");
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), 3200);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("suppressions");
    TCase *all = suite_add_case(suite, "suppressions");
    tcase_add_test(all, patterns_match_as_shell_patterns_do);
    tcase_add_loop_test(all, files_read_the_same_however_they_were_saved, 0,
                        6 * COUNT_OF(encodings));
    tcase_add_loop_test(all, a_rule_takes_out_its_blocks_and_what_they_hold, 0, COUNT_OF(rules));
    tcase_add_test(all, a_bad_line_is_named_and_the_rest_still_apply);
    tcase_add_test(all, a_missing_file_is_said_and_the_report_still_comes);
    return suite;
}
