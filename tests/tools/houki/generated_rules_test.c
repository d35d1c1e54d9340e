/* houki report --format suppressions and --format valgrind. */
#include "tests/tools/checks.h"

#include <string.h>

enum { NEW_BLOCKS = 8, NEW_BYTES = 1000 };

static const struct {
    const char *program;
    bool has_types, has_names;
} builds[] = {
    {TOOL_PROGRAMS "wrappers-O0", true, true},
    {TOOL_PROGRAMS "wrappers-O2", true, true},
    {TOOL_PROGRAMS "wrappers-bare", false, true},
    {TOOL_PROGRAMS "wrappers-stripped", false, false},
};

static char *saved_report(const char *program, const char *depth)
{
    char *saved = scratch_path("old.json");
    assert_exits(RUN(houki, "leaks", "--stack-depth", depth, "--report", saved, program), 23);
    return saved;
}

static struct outcome generate(const char *format, const char *saved)
{
    struct outcome outcome = RUN(houki, "report", "--format", format, saved);
    assert_status(outcome, 0);
    return outcome;
}

/* The bytes that are still reported with the rules, once the program leaks more. */
static json_int_t bytes_left(const char *program, const char *rules)
{
    char *saved = scratch_path("new.json");
    assert_exits(RUN(houki, "leaks", "--suppressions", file_holding("rules", rules, 0600),
                     "--report", saved, program, "new"),
                 23);
    return document_integer(document_read(saved), "leaked_bytes");
}

START_TEST(no_line_hides_a_new_leak)
{
    struct outcome rules = generate("suppressions", saved_report(builds[_i].program, "30"));
    ck_assert_int_eq(bytes_left(builds[_i].program, rules.output) / NEW_BYTES, NEW_BLOCKS);
    ck_assert_int_eq(string_count(rules.output, "\nleak:"), builds[_i].has_types ? 4 : 0);
    for (const char *const *name = STRINGS("leak", "through_two", "in_box", "by_helper");
         builds[_i].has_types && *name; name++)
        assert_contains(rules.output, string_format("\nleak:^old_%s$\n", *name));
    assert_contains(rules.output, "# No narrow rule exists for 9 bytes from ");
    assert_contains(rules.output, "--baseline");
    assert_contains(rules.errors, "--baseline");
    ck_assert(string_is_one_line(rules.errors));
}
END_TEST

START_TEST(a_wrapper_that_is_jumped_to_gets_no_line)
{
    const char *program = TOOL_PROGRAMS "wrappers-tail";
    struct outcome rules = generate("suppressions", saved_report(program, "30"));
    ck_assert_int_eq(bytes_left(program, rules.output) / NEW_BYTES, NEW_BLOCKS);
    assert_contains(rules.output, "\nleak:^old_leak$\n");
}
END_TEST

START_TEST(a_program_that_is_gone_gets_no_lines)
{
    char *program = copy_to(builds[0].program, scratch_path("app"));
    char *saved = saved_report(program, "30");
    ck_assert_int_eq(unlink(program), 0);
    const char *rules = generate("suppressions", saved).output;
    ck_assert_int_eq(string_count(rules, "\nleak:"), 0);
    assert_contains(rules, "its program's file is gone");
}
END_TEST

START_TEST(entries_name_whole_stacks)
{
    struct outcome rules = generate("valgrind", saved_report(builds[_i].program, "30"));
    if (builds[_i].has_names) {
        assert_contains(rules.output,
                        "   fun:malloc\n   fun:grab\n   fun:old_leak\n   fun:main\n}\n");
        ck_assert_str_eq(rules.errors, "");
        /* Without debug information, what is inlined has the very stack of its caller. */
        int distinct = builds[_i].has_types ? NEW_BLOCKS : NEW_BLOCKS - 1;
        ck_assert_int_eq(bytes_left(builds[_i].program, rules.output), distinct * NEW_BYTES);
    } else {
        ck_assert_int_eq(string_count(rules.output, "{"), 0);
        assert_contains(rules.errors, "--baseline");
    }
}
END_TEST

START_TEST(a_stack_that_ends_in_a_wrapper_gets_no_rule)
{
    char *saved = saved_report(builds[0].program, "1");
    ck_assert_int_eq(string_count(generate("valgrind", saved).output, "fun:grab"), 0);
    ck_assert_int_eq(string_count(generate("suppressions", saved).output, "\nleak:"), 0);
    saved = saved_report(builds[0].program, "2");
    ck_assert_int_eq(string_count(generate("suppressions", saved).output, "\nleak:"), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("generated_rules");
    TCase *all = suite_add_case(suite, "generated_rules");
    tcase_add_loop_test(all, no_line_hides_a_new_leak, 0, COUNT_OF(builds));
    tcase_add_test(all, a_wrapper_that_is_jumped_to_gets_no_line);
    tcase_add_test(all, a_program_that_is_gone_gets_no_lines);
    tcase_add_loop_test(all, entries_name_whole_stacks, 0, COUNT_OF(builds));
    tcase_add_test(all, a_stack_that_ends_in_a_wrapper_gets_no_rule);
    return suite;
}
