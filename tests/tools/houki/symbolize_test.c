/* Names from each place that debug information can be in. */
#include "tests/support/random.h"
#include "tests/support/scenes.h"

#include <stdio.h>
#include <string.h>

static const char houki[] = TEST_BUILD "/houki", program[] = PLUGINS "described";

#define SEPARATE "objcopy --only-keep-debug app debug && "
#define LINK "objcopy --strip-all --add-gnu-debuglink=debug app"
#define PACK                                                          \
    SEPARATE "strip --strip-debug debug && xz debug && strip app && " \
             "objcopy --add-section .gnu_debugdata=debug.xz app"
#define SHARE(flags) "cp app twin && dwz " flags " -m shared -M shared app twin"

static const char with_dwarf[] = "shop::basket::fill(int) other main ";
static const char with_symbols[] = "other main ";

static char *prepare(const char *script)
{
    char *folder = scratch_folder();
    struct outcome outcome = command_run((struct command){
        .arguments = STRINGS("sh", "-c", string_format("cp \"$0\" app && %s", script), program),
        .folder = folder});
    assert_status(outcome, 0);
    return folder;
}

static json_t *report_in(const char *folder, const char *setting)
{
    char *path = scratch_path("report.json");
    struct outcome outcome = command_run(
        (struct command){.arguments = STRINGS("./app"),
                         .environment = STRINGS("HOUKI_MODE=report",
                                                string_format("HOUKI_REPORT=%s", path), setting),
                         .preload = LIBRARY,
                         .folder = folder});
    assert_status(outcome, 0);
    json_t *report = document_read(path);
    ck_assert(json_is_true(json_object_get(report, "symbolized")));
    return report;
}

static json_t *stack_of(const json_t *report, json_int_t bytes)
{
    const json_t *leaks = json_object_get(report, "leaks");
    for (size_t i = 0; i < json_array_size(leaks); i++)
        if (document_integer(json_array_get(leaks, i), "bytes") == bytes)
            return json_object_get(json_array_get(leaks, i), "stack");
    ck_abort_msg("no leak of %d bytes", (int)bytes);
    return NULL;
}

/* What the command answers for a leak's frames, with a bar after each field. */
static char *names_in(const char *folder, json_int_t bytes, const char *argument)
{
    const json_t *stack = stack_of(report_in(folder, NULL), bytes);
    char *questions = scratch_path("questions");
    FILE *file = fopen(questions, "w");
    for (size_t i = 0; i < json_array_size(stack); i++) {
        const json_t *frame = json_array_get(stack, i);
        if (json_object_get(frame, "inlined")) continue;
        fprintf(file, "c%c%s%c%c%lld%c", 0, document_string(frame, "module"), 0, 0,
                document_integer(frame, "offset"), 0);
    }
    fclose(file);
    const char *script = "\"$0\" symbolize $2 <\"$1\" | tr '\\0' '|'";
    return command_run((struct command){
                           .arguments = STRINGS("sh", "-c", script, houki, questions, argument)})
        .output;
}

/* Up to main, or to the first frame beyond the program. */
static char *functions_in(const char *folder, json_int_t bytes)
{
    const json_t *stack = stack_of(report_in(folder, NULL), bytes);
    char *names = string_format("%s", "");
    for (size_t i = 0; i < json_array_size(stack) && !strstr(names, "main "); i++) {
        if (i && !strstr(document_string(json_array_get(stack, i), "module"), "/app")) break;
        const char *name = json_string_value(json_object_get(json_array_get(stack, i), "function"));
        names = string_format("%s%s ", names, name ? name : "?");
    }
    return names;
}

static const struct {
    const char *script, *functions;
} layouts[] = {
    {"true", with_dwarf},
    {"strip --strip-debug app", with_symbols},
    {SEPARATE LINK, with_dwarf},
    {PACK, with_symbols},
    {SHARE(""), with_dwarf},
    {SHARE("-5"), with_dwarf},
    {SHARE("-5") " && " SEPARATE LINK, with_dwarf},
    {SHARE("-5") " && rm shared", with_symbols},
    {SHARE("-5") " && rm shared && mkfifo shared", with_symbols},
    {SHARE(
         "-5") " && printf '\\5\\0\\1\\0\\2ab' >s && objcopy --update-section .debug_sup=s shared",
     with_symbols},
};

START_TEST(functions_have_the_same_names_from_every_source)
{
    const char *folder = prepare(layouts[_i].script);
    ck_assert_str_eq(functions_in(folder, 11), layouts[_i].functions);
    ck_assert_str_eq(functions_in(folder, 13), "strdup cloned(int, char const*) main ");
}
END_TEST

/* The two programs have members of the same names but other types. */
START_TEST(a_shared_file_may_hold_only_strings)
{
    const char *script =
        "for t in char long; do for n in 1 2; do "
        "(echo 'struct s {'; seq -f \"$t member_number_%g;\" 30; echo \"} v$n;\") >$t$n.c; "
        "done; done; echo 'long inlined_helper;' >>long1.c; "
        "echo 'void *malloc(unsigned long), *volatile kept; "
        "static void inlined_helper(void) { kept = malloc(11); kept = 0; } "
        "int main(void) { inlined_helper(); }' >main.c; "
        "gcc -O2 -g main.c char?.c -o app && gcc -g -shared long?.c -o twin && "
        "dwz $flags -m shared -M shared app twin && ! readelf -S shared | grep debug_info";
    char *line = string_format("flags=%s; %s", _i ? "-5" : "", script);
    ck_assert_str_eq(functions_in(prepare(line), 11), "inlined_helper main ");
}
END_TEST

START_TEST(symbols_are_those_that_valgrind_matches)
{
    const char *folder = prepare("true");
    assert_contains(names_in(folder, 11, "wide"), "2:5|shop::basket::fill(int)|");
    assert_contains(names_in(folder, 11, "wide"), "|fill||other|");
    assert_contains(names_in(folder, 13, "wide"), "|_ZL6clonediPKc");
}
END_TEST

START_TEST(an_older_library_gets_the_answer_that_it_knows)
{
    const char *source = "tests/programs/reports/described.cc";
    char *answer = names_in(prepare("true"), 11, "");
    ck_assert(string_starts_with(answer, "2|shop::basket::fill(int)|"));
    assert_contains(answer, string_format("%s|12|shop::declared_name|", source));
}
END_TEST

START_TEST(an_older_command_still_gives_names)
{
    const char *folder = prepare("cp " LIBRARY " . && printf '#!/bin/sh\\nexec " TEST_BUILD
                                 "/houki symbolize' >houki && chmod +x houki");
    struct outcome outcome = command_run(
        (struct command){.arguments = STRINGS("./app"),
                         .environment = STRINGS("HOUKI_MODE=report", "HOUKI_REPORT=report.json"),
                         .preload = "./libhouki.so",
                         .folder = folder});
    assert_status(outcome, 0);
    const json_t *stack = stack_of(document_read(string_format("%s/report.json", folder)), 11);
    ck_assert_str_eq(document_string(json_array_get(stack, 1), "function"), "shop::declared_name");
    ck_assert_str_eq(document_string(json_array_get(stack, 2), "function"), "main");
}
END_TEST

START_TEST(a_rule_matches_the_name_in_the_source_too)
{
    const char *folder = prepare("echo 'leak:^shop::declared_name$' >rules");
    json_t *report = report_in(folder, "HOUKI_SUPPRESSIONS=rules");
    ck_assert_int_eq(document_integer(report, "suppressed_bytes"), 11);
}
END_TEST

/* Each section is cut short, or has a byte changed. */
START_TEST(damage_costs_names_but_gives_no_wrong_ones)
{
    struct random random = {_i};
    bool is_packed = _i % 2;
    const char *section = is_packed ? ".gnu_debugdata" : ".debug_sup";
    int place = 3 + (int)random_below(&random, is_packed ? 600 : 27);
    const char *damage =
        _i / 2 % 2
            ? string_format("truncate -s %d s", place)
            : string_format("printf '\\377\\377' | dd of=s bs=1 seek=%d conv=notrunc", place);
    const char *folder = prepare(string_format(
        "%s && objcopy --dump-section %s=s app && %s && objcopy --update-section %s=s app",
        is_packed ? PACK : SHARE("-5"), section, damage, section));
    ck_assert_str_eq(functions_in(folder, 11), is_packed ? "? ? " : with_symbols);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("symbolize");
    TCase *all = suite_add_case(suite, "symbolize");
    tcase_add_loop_test(all, functions_have_the_same_names_from_every_source, 0, COUNT_OF(layouts));
    tcase_add_loop_test(all, a_shared_file_may_hold_only_strings, 0, 2);
    tcase_add_test(all, symbols_are_those_that_valgrind_matches);
    tcase_add_test(all, an_older_library_gets_the_answer_that_it_knows);
    tcase_add_test(all, an_older_command_still_gives_names);
    tcase_add_test(all, a_rule_matches_the_name_in_the_source_too);
    tcase_add_loop_test(all, damage_costs_names_but_gives_no_wrong_ones, 0, 4);
    tcase_add_loop_test(suite_add_soak_case(suite, "damage"),
                        damage_costs_names_but_gives_no_wrong_ones, 4, 100);
    return suite;
}
