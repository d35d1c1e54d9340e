/* The command line: help, flags, and what mistakes are told. */
#include "tests/tools/checks.h"

static const struct {
    const char *flag, *variable, *value;
} flags[] = {
    {"--mode", "HOUKI_MODE", "ignore-free"},  {"--collector", "HOUKI_COLLECTOR", "mark-sweep"},
    {"--min-heap", "HOUKI_MIN_HEAP", "256K"}, {"--max-heap", "HOUKI_MAX_HEAP", "1G"},
    {"--growth", "HOUKI_GROWTH", "50"},       {"--stats", "HOUKI_STATS", "/dev/null"},
    {"--only", "HOUKI_ONLY", "a=b"},
};

START_TEST(version_and_help)
{
    assert_prints(RUN(houki, "--version"), "houki " HOUKI_VERSION "\n");
    struct outcome help = RUN(houki, "--help"), bare = RUN(houki);
    assert_status(help, 0);
    assert_contains(help.output, "\n  run ");
    assert_status(bare, 2);
    ck_assert_str_eq(bare.errors, help.output);
    assert_refuses(RUN("sh", "-c", "\"$0\" --help >/dev/full", houki), 2, "cannot write");
}
END_TEST

START_TEST(a_flag_is_listed_and_overrides_its_variable)
{
    const char *flag = flags[_i].flag, *variable = flags[_i].variable, *value = flags[_i].value;
    const char *line = string_format("%s\n", value);
    assert_contains(HOUKI_RUN("--help").output, string_format("\n  %s ", flag));
    assert_prints(HOUKI_RUN(flag, value, "--", "printenv", variable), line);
    assert_prints(RUN("env", string_format("%s=/no/such", variable), houki, "run",
                      string_format("%s=%s", flag, value), "printenv", variable),
                  line);
}
END_TEST

/* The library lists its settings when it meets an unknown name. */
START_TEST(every_setting_of_the_library_has_a_flag)
{
    char *errors = RUN("env", "HOUKI_X=1", houki, "run", "true").errors;
    assert_contains(errors, "followed by ");
    char *names = strstr(errors, "followed by ") + strlen("followed by ");
    const char *help = HOUKI_RUN("--help").output;
    for (char *name; (name = strsep(&names, ", \n"));) {
        if (!*name || !strcmp(name, "or")) continue;
        for (char *at = name; *at; at++) *at = *at == '_' ? '-' : *at - 'A' + 'a';
        assert_contains(help, string_format("\n  --%s ", name));
    }
}
END_TEST

START_TEST(the_last_flag_wins_and_an_empty_one_clears)
{
    assert_prints(HOUKI_RUN("--mode=bad", "--mode=off", "printenv", "HOUKI_MODE"), "off\n");
    assert_prints(RUN("env", "HOUKI_STATS=stderr", houki, "run", "--stats=", "true"), "");
}
END_TEST

START_TEST(options_end_at_the_program)
{
    assert_prints(HOUKI_RUN("printf", "[%s]", "--mode", "--", "", "a b", "--help"),
                  "[--mode][--][][a b][--help]");
    assert_refuses(HOUKI_RUN("--", "--help"), 127, "'--help': not found");
}
END_TEST

START_TEST(mistakes_in_usage)
{
    assert_refuses(RUN(houki, "walk"), 2, "'walk' is not a command");
    assert_refuses(RUN(houki, "run"), 2, "no program");
    assert_refuses(HOUKI_RUN("--mode", "off", "--"), 2, "no program");
    assert_refuses(HOUKI_RUN("--mod=off", "echo"), 2, "unknown option '--mod=off'");
    assert_refuses(HOUKI_RUN("--mode"), 2, "--mode needs a value");
    assert_refuses(HOUKI_RUN("--stats", "--", "echo"), 2, "--stats needs a value");
}
END_TEST

START_TEST(bad_settings_get_the_words_of_the_library)
{
    assert_refuses(HOUKI_RUN("--min-heap", "a; b", "echo"), 2,
                   "houki: HOUKI_MIN_HEAP=a; b is not valid: "
                   "expected a size such as 512K, 8M or 2G\n");
    assert_refuses(HOUKI_RUN("--growth", "-5", "echo"), 2, "HOUKI_GROWTH=-5");
    assert_refuses(RUN("env", "HOUKI_MOOD=off", houki, "run", "echo"), 2, "HOUKI_MOOD");

    struct outcome both = HOUKI_RUN("--mode=x", "--collector=y", "echo");
    assert_status(both, 2);
    ck_assert_int_eq(string_count(both.errors, "houki: HOUKI_"), 2);
}
END_TEST

START_TEST(settings_are_checked_with_standard_streams_closed)
{
    const char *script = "exec \"$0\" run --mode \"$1\" true <&- >&- 2>&-";
    assert_exits(RUN("sh", "-c", script, houki, "off"), 0);
    assert_exits(RUN("sh", "-c", script, houki, "bad"), 2);
    assert_exits(RUN("sh", "-c", "exec \"$0\" run --mode bad true <&- 2>&-", houki), 2);
}
END_TEST

START_TEST(control_characters_are_escaped)
{
    const char *text = "a\x1b[2J\n\xc2\x9b\xff\xe7\xae\x92";
    const char *shown = "a\\x1b[2J\\x0a\\xc2\\x9b\\xff\xe7\xae\x92";
    assert_refuses(RUN(houki, text), 2, shown);
    assert_refuses(HOUKI_RUN(text), 127, shown);
    assert_refuses(HOUKI_RUN("--mode", text, "echo"), 2, shown);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("options");
    TCase *all = suite_add_case(suite, "all");
    tcase_add_test(all, version_and_help);
    tcase_add_loop_test(all, a_flag_is_listed_and_overrides_its_variable, 0, COUNT_OF(flags));
    tcase_add_test(all, every_setting_of_the_library_has_a_flag);
    tcase_add_test(all, the_last_flag_wins_and_an_empty_one_clears);
    tcase_add_test(all, options_end_at_the_program);
    tcase_add_test(all, mistakes_in_usage);
    tcase_add_test(all, bad_settings_get_the_words_of_the_library);
    tcase_add_test(all, settings_are_checked_with_standard_streams_closed);
    tcase_add_test(all, control_characters_are_escaped);
    return suite;
}
