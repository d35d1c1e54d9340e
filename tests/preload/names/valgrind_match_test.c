/* What entries in Valgrind's syntax take out. */
#include "preload/names/valgrind_match.h"
#include "tests/support/random.h"
#include "tests/support/scenes.h"

#include <fnmatch.h>
#include <string.h>

enum { LONGEST = 7 };

static char *random_word(struct random *random, const char *letters)
{
    char word[LONGEST + 1] = {0};
    for (size_t i = 1 + random_below(random, LONGEST); i--;)
        word[i] = letters[random_below(random, strlen(letters))];
    return string_format("%s", word);
}

START_TEST(names_match_as_shell_patterns_do)
{
    struct random random = {16};
    for (int round = 0; round < 20000; round++) {
        struct frame_pattern line = {FRAME_BY_FUNCTION, 0, random_word(&random, "ab*?")};
        struct valgrind_stack stack = {{{.function = random_word(&random, "ab")}},
                                       .beginning_count = 1};
        const char *name = stack.beginnings->function;
        if (valgrind_match((struct stack_pattern){&line, 1}, &stack) ==
            !!fnmatch(line.name, name, 0))
            ck_abort_msg("%s against %s", line.name, name);
    }
}
END_TEST

/* Each letter stands for a frame, and a star for `...`. */
START_TEST(stacks_match_as_the_starts_of_words_do)
{
    struct random random = {17};
    for (int round = 0; round < 20000; round++) {
        const char *pattern = random_word(&random, "ab*?"), *word = random_word(&random, "ab");
        struct frame_pattern lines[LONGEST];
        struct valgrind_frame frames[LONGEST];
        for (size_t i = 0; pattern[i]; i++)
            lines[i] =
                (struct frame_pattern){pattern[i] == '*' ? FRAMES_OF_ANY_KIND : FRAME_BY_FUNCTION,
                                       0, string_format("%c", pattern[i])};
        for (size_t i = 0; word[i]; i++)
            frames[i] = (struct valgrind_frame){.function = word[i] == 'a' ? "a" : "b"};
        struct valgrind_stack stack = {
            {{.function = frames->function}}, 1, frames + 1, strlen(word) - 1, 0};
        if (valgrind_match((struct stack_pattern){lines, strlen(pattern)}, &stack) ==
            !!fnmatch(string_format("%s*", pattern), word, 0))
            ck_abort_msg("%s against %s", pattern, word);
    }
}
END_TEST

static const struct {
    const char *pattern, *function;
    bool is_in_libc, matches;
} aliases[] = {
    {"__strdup", "strdup", true, true},
    {"strdup", "__GI___strdup", true, true},
    {"_helper", "helper", false, false},
    {"realpath", "realpath@@GLIBC_2.3", true, true},
    {"dlopen@@GLIBC_2.2.5", "dlopen@@GLIBC_2.34", true, true},
    {"*@@GLIBC*", "main", false, false},
    {"clone", "clone3", true, true},
    {"(below main)", "__libc_start_call_main", true, true},
    {"(below main)", "main", false, false},
    {"helper", "helper.constprop.0", false, false},
    {"shop::fill()", "_ZN4shop4fillEv", false, false},
};

START_TEST(a_function_goes_by_the_names_that_valgrind_may_give_it)
{
    struct frame_pattern lines[] = {{FRAME_BY_FUNCTION, 0, "malloc"},
                                    {FRAME_BY_FUNCTION, 0, aliases[_i].pattern}};
    struct valgrind_frame frame = {aliases[_i].function, .is_in_libc = aliases[_i].is_in_libc};
    struct valgrind_stack stack = {{{.function = "malloc"}}, 1, &frame, 1, 0};
    ck_assert_int_eq(valgrind_match((struct stack_pattern){lines, 2}, &stack), aliases[_i].matches);
}
END_TEST

static struct scene_run run_with_entry(const char *program, const char *scene, const char *lines)
{
    char *path = scratch_path("rules.supp");
    string_to_file(path, string_format("{\nthe \"name\"\nMemcheck:Leak\n%s\n}\n", lines));
    return scene_run(program, scene,
                     STRINGS(string_format("HOUKI_SUPPRESSIONS=%s", path), "HOUKI_EXITCODE=23"));
}

#define TEN(line) line line line line line line line line line line

static const struct {
    const char *scene, *lines;
    int suppressed_bytes;
} entries[] = {
    {"assorted", "fun:assorted", 0},
    {"assorted", "...\nfun:assorted", 63},
    {"assorted", "fun:malloc\nfun:inlined_helper\nfun:assorted\nfun:main\nfun:(below main)", 1},
    {"assorted", "fun:malloc\nfun:UnknownInlinedFun", 1},
    {"assorted", "fun:malloc\nfun:strdup", 2},
    {"assorted", "fun:malloc\nobj:*/libc.so.?", 2},
    {"assorted", "fun:malloc\nfun:assorted", 4},
    {"assorted", "fun:malloc\nfun:realloc\nfun:assorted", 4},
    {"assorted", "fun:realloc\nfun:assorted", 4},
    {"assorted", "fun:memalign\nfun:posix_memalign\nfun:assorted", 8},
    {"assorted", "fun:memalign\nfun:assorted", 48},
    {"assorted", "fun:*\nsrc:suppressed.c:1000", 32},
    {"assorted", "fun:*\nsrc:suppr*.c", 61},
    {"assorted", "fun:*\nsrc:*/suppressed.c", 0},
    {"assorted", "obj:/opt/lib/valgrind/vgpreload_memcheck-amd64-linux.so\nobj:/*/suppressed-O2",
     61},
    {"assorted", "obj:*vgpreload*\nfun:str???", 2},
    {"assorted", "obj:*/suppressed-O2", 0},
    {"assorted", "match-leak-kinds: indirect,possible,reachable\n...\nfun:main", 0},
    {"resized", "fun:malloc", 0},
    {"resized", "fun:realloc", 500},
    {"family", "fun:calloc\nfun:make_child", 1000},
    {"family", "match-leak-kinds: definite\nfun:calloc", 0},
    {"family", "match-leak-kinds: indirect\n...\nfun:family", 1000},
    {"deep", "fun:malloc\n" TEN("fun:descend\nfun:descend\nfun:descend\nfun:descend\n"), 64},
    {"deep", "fun:malloc\n" TEN("fun:descend\nfun:descend\n") "fun:other\n" TEN("fun:*\n"), 0},
    {"deep", "fun:malloc\n...\nfun:descend\nfun:other", 0},
};

START_TEST(an_entry_takes_out_the_stacks_that_it_describes)
{
    struct scene_run run = run_with_entry("suppressed-O2", entries[_i].scene, entries[_i].lines);
    ck_assert_str_eq(run.outcome.errors, "");
    ck_assert_int_eq(document_integer(run.last, "suppressed_bytes"), entries[_i].suppressed_bytes);
    assert_status(run.outcome, document_integer(run.last, "leaked_bytes") ? 23 : 0);
    json_t *listed = json_array_get(json_object_get(run.last, "suppressions"), 0);
    if (entries[_i].suppressed_bytes)
        ck_assert_str_eq(document_string(listed, "rule"), "the \"name\"");
    else
        ck_assert(!listed && document_integer(run.last, "unlisted_suppressions") == 1);
}
END_TEST

/* Any block of a ring may be the one that Valgrind took for the direct leak. */
START_TEST(what_a_suppressed_block_holds_still_counts_but_fails_no_run)
{
    struct scene_run run =
        run_with_entry("suppressed-O2", _i ? "ring" : "family",
                       _i == 2 ? "match-leak-kinds: definite\nfun:calloc\nfun:make_child"
                               : "match-leak-kinds: definite\nfun:malloc\nfun:make_parent");
    int held = _i == 2 ? 100 : 1000;
    assert_status(run.outcome, 0);
    ck_assert_int_eq(document_integer(run.last, "suppressed_bytes"), 1100 - held);
    ck_assert_int_eq(document_integer(run.last, "leaked_bytes"), held);
    ck_assert_int_eq(document_integer(run.last, "excused_bytes"), held);
    json_t *entry = json_array_get(json_object_get(run.last, "leaks"), 0);
    ck_assert_str_eq(document_string(entry, "kind"), "indirect");
    ck_assert_int_eq(document_integer(entry, "excused_bytes"), held);
    ck_assert(!json_object_get(entry, "held_by"));
}
END_TEST

START_TEST(nor_does_it_fail_the_command_or_its_consumers)
{
    char *rules = scratch_path("rules.supp"), *output = scratch_path(_i ? "r.sarif" : "r.xml");
    char *log = scratch_path("ctest.log");
    string_to_file(rules, "{\na\nMemcheck:Leak\nfun:malloc\n}\n{\nb\nMemcheck:Leak\nfun:b\n}");
    const char *houki = TEST_BUILD "/houki", *program = PROGRAMS "reports/suppressed-O2";
    struct outcome outcome = command_run(
        (struct command){.arguments = STRINGS(houki, "leaks", "--suppressions", rules, "--output",
                                              output, "--log-file", log, program, "family")});
    assert_status(outcome, 0);
    assert_contains(outcome.errors, "1,000 bytes in 1 block, held by suppressed leaks");
    assert_contains(outcome.errors, "  unused  1 of Valgrind's entries\n");
    assert_contains(string_from_file(output), _i ? "0, \"level\": \"note\"" : "failures=\"0\"");
    ck_assert_int_eq(string_count(string_from_file(log), "definitely lost"), 0);
}
END_TEST

START_TEST(cxx_goes_by_its_mangled_names)
{
    const char *lines = _i ? "fun:_Zna?\nfun:_ZN4shop6Basket4fill*" : "fun:_Znam\nfun:shop::*";
    struct scene_run run = run_with_entry("shapes-O2", "exceptions_in_a_plugin", lines);
    ck_assert_int_eq(document_integer(run.last, "suppressed_bytes"), _i ? 100 : 0);
    if (_i) return;
    json_t *leak = report_entry(run.last, "leaks", "shop::Basket::fill");
    assert_contains(document_string(entry_frame(leak, "shop::"), "symbol"), "_ZN4shop6Basket4fill");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("valgrind_match");
    TCase *all = suite_add_case(suite, "valgrind_match");
    tcase_add_test(all, names_match_as_shell_patterns_do);
    tcase_add_test(all, stacks_match_as_the_starts_of_words_do);
    tcase_add_loop_test(all, a_function_goes_by_the_names_that_valgrind_may_give_it, 0,
                        COUNT_OF(aliases));
    tcase_add_loop_test(all, an_entry_takes_out_the_stacks_that_it_describes, 0, COUNT_OF(entries));
    tcase_add_loop_test(all, what_a_suppressed_block_holds_still_counts_but_fails_no_run, 0, 3);
    tcase_add_loop_test(all, nor_does_it_fail_the_command_or_its_consumers, 0, 2);
    tcase_add_loop_test(all, cxx_goes_by_its_mangled_names, 0, 2);
    return suite;
}
