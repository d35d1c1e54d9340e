/* `houki symbolize paths`, given routes that are written by hand or at random. */
#include "tests/support/random.h"
#include "tests/tools/checks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static const char shapes[] = TEST_BUILD "/tests/tools/paths/shapes-O0",
                  containers[] = TEST_BUILD "/tests/tools/paths/containers-O0";

/* In the input, a bar stands for a zero byte and an apostrophe for a quotation mark. Descriptor 7
 * is the program. */
static struct outcome ask(const char *input)
{
    const char *script = "tr \"|'\" '\\0\"' <\"$1\" | \"$0\" symbolize paths 7<\"$2\"";
    return RUN("sh", "-c", script, houki, file_holding("input", input, 0600), shapes);
}

static json_t *answer_to(const char *modules, const char *fields)
{
    struct outcome outcome = ask(
        string_format("%s|{'version': 1, 'symbolized': true, 'leaks': [], 'leaked_bytes': 0, %s}",
                      modules, fields));
    assert_status(outcome, 0);
    ck_assert(string_is_one_line(outcome.output));
    return json_array_get(documents_parse(outcome.output), 0);
}

static const json_t *entry_of(const json_t *report, const char *list, size_t index)
{
    return json_array_get(json_object_get(report, list), index);
}

static long long address_of(const char *program, const char *symbol)
{
    const char *script = "nm \"$0\" | grep \" $1$\"";
    struct outcome outcome = RUN("sh", "-c", script, program, symbol);
    assert_status(outcome, 0);
    return strtoll(outcome.output, NULL, 16);
}

static char *global(const char *module, long long offset)
{
    return string_format("'root': {'kind': 'global', 'module': '%s', 'offset': %lld}", module,
                         offset);
}

#define STACKS                                                                   \
    "'route_stacks': [{'stack': [{'function': 'zmalloc'}, {'function': 'a'}]}, " \
    "{'stack': [{'function': '(anonymous namespace)::b(int) const'}]}], "
#define NAMED "'root': {'kind': 'global', 'name': 'g+16'}, "
#define A(at) "{'at': " #at ", 'size': 32, 'stack': 0}, "
#define B(at) "{'at': " #at ", 'size': 48, 'stack': 1}, "
#define LAST "{'at': 24, 'size': 5}]"

static const char *const untyped[][2] = {
    {NAMED "'route': [" LAST, "g+16"},
    {NAMED "'route': [{'alike': true}]", "g[]"},
    {NAMED "'route': [" A(0) B(8) LAST, "g+16->{a}+8->{b}+24"},
    {NAMED "'route': [" A(0) A(8) LAST, "g+16->{a}+8...->{a}+24"},
    {NAMED "'route': [" A(0) A(8) A(0) A(8) LAST, "g+16->{a}+(0|8)...->{a}+24"},
    {NAMED "'route': [" A(0) B(8) A(0) B(8) A(0) LAST, "g+16->({a}+8->{b}+0)...->{a}+24"},
    {NAMED "'route': [" A(0) "{'after_gap': true, 'size': 9}]", "g+16->{...}"},
    {NAMED "'route': [{'size': 31}, " LAST, "g+16->{31 bytes}+24"},
    {"'root': {'kind': 'global', 'module': '/no/app', 'offset': 16}, 'route': []", "app+0x10"},
    {"'root': {'kind': 'register', 'frame': {'function': 'f'}}, 'route': [{}]", "{stack of f}"},
    {"'root': {'kind': 'signal_stack'}, 'route': [{}]", "{signal stack}"},
    {"'root': 7, 'route': 'none'", "{unknown}"},
};

START_TEST(routes_without_types)
{
    json_t *report = answer_to("", string_format(STACKS "'reachable': [{%s}]", untyped[_i][0]));
    ck_assert_str_eq(document_string(entry_of(report, "reachable", 0), "path"), untyped[_i][1]);
    ck_assert_ptr_null(json_object_get(report, "route_stacks"));
}
END_TEST

START_TEST(a_growing_root_keeps_its_name)
{
    json_t *report = answer_to("", "'growing': [{" NAMED "'route': [{}]}], "
                                   "'reachable': [{" NAMED "'route': [{}]}]");
    const json_t *growing = entry_of(report, "growing", 0),
                 *live = entry_of(report, "reachable", 0);
    ck_assert_str_eq(document_string(growing, "path"), "g+16");
    ck_assert_str_eq(document_string(json_object_get(growing, "root"), "name"), "g+16");
    ck_assert_str_eq(document_string(json_object_get(live, "root"), "name"), "g");
}
END_TEST

START_TEST(an_adopted_module_is_read_from_its_descriptor)
{
    char *fields = string_format("'reachable': [{%s, 'route': [{'size': 16}, {'at': 8}]}]",
                                 global("/no/app", address_of(shapes, "server")));
    const json_t *entry = entry_of(answer_to("7|/no/app||", fields), "reachable", 0);
    ck_assert_str_eq(document_string(entry, "path"), "server->buckets");
    entry = entry_of(answer_to("0|/no/app||", fields), "reachable", 0);
    assert_contains(document_string(entry, "path"), "->{16 bytes}+8");
}
END_TEST

START_TEST(a_type_that_does_not_fit_is_given_up)
{
    char *fields = string_format("'reachable': [{%s, 'route': [{'size': 12}, {'at': 0}]}]",
                                 global(shapes, address_of(shapes, "line")));
    ck_assert_str_eq(document_string(entry_of(answer_to("", fields), "reachable", 0), "path"),
                     "line->{12 bytes}+0");
}
END_TEST

static char *tree_entry(struct random *random, const char *root, int bytes)
{
    const char *turns = "";
    for (uint64_t count = random_size(random, 6); count--;)
        turns = string_format("%s{'at': %d, 'size': 47, 'after_gap': %s}, ", turns,
                              8 * (int)random_below(random, 2),
                              *turns && !random_below(random, 20) ? "true" : "false");
    return string_format("{%s, 'size': 15, 'bytes': %d, 'blocks': 1, 'retained_bytes': %d, "
                         "'route': [{'size': 15}, {'size': 47}, %s{'at': 16, 'size': 15}]}",
                         root, bytes, 2 * bytes, turns);
}

START_TEST(without_stacks_all_turns_in_a_tree_make_one_entry)
{
    struct random random = {1};
    const char *root = global(shapes, address_of(shapes, "forest"));
    const char *entries = "{" NAMED "'size': 15, 'bytes': 90, 'retained_bytes': 90, 'route': [{}]}";
    for (int i = 0; i < 100; i++)
        entries = string_format("%s, %s", entries, tree_entry(&random, root, 15));
    json_t *report = answer_to(
        "", string_format("'stacks_recorded': false, 'reachable_bytes': 1590, 'reachable': [%s]",
                          entries));
    ck_assert_int_eq(json_array_size(json_object_get(report, "reachable")), 2);
    const json_t *merged = entry_of(report, "reachable", 0);
    ck_assert_str_eq(document_string(merged, "path"), "forest[]->(left|right)...->leftmost");
    ck_assert_int_eq(document_integer(merged, "bytes"), 1500);
    ck_assert_int_eq(document_integer(merged, "blocks"), 100);
    ck_assert_int_eq(document_integer(merged, "retained_bytes"), 1590);
}
END_TEST

static const char *random_value(struct random *random)
{
    static const char *const odd[] = {"-1", "9223372036854775807", "1.5", "'8'", "null", "[]", "3"};
    if (!random_below(random, 12)) return odd[random_below(random, COUNT_OF(odd))];
    return string_format("%d", 8 * (int)(random_size(random, 4) - 1));
}

enum { RANDOM_ENTRIES = 300 };

static char *random_entries(struct random *random, const char *program, const char *module)
{
    long long start = address_of(program, "__bss_start"), end = address_of(program, "_end");
    char *text;
    size_t length;
    FILE *stream = open_memstream(&text, &length);
    fputs(STACKS "'reachable': [", stream);
    for (int i = 0; i < RANDOM_ENTRIES; i++) {
        long long offset = (start + (long long)random_below(random, end - start)) & ~7;
        fprintf(stream, "%s{%s, 'route': [", i ? ", " : "", global(module, offset));
        for (uint64_t hops = random_size(random, 3); hops--;)
            fprintf(stream, "{'at': %s, 'to': %s, 'size': %s, 'stack': %s, 'alike': %s}%s",
                    random_value(random), random_below(random, 4) ? "0" : random_value(random),
                    random_value(random), random_value(random),
                    random_below(random, 4) ? "false" : "true", hops ? ", " : "]}");
    }
    fputc(']', stream);
    fclose(stream);
    return text;
}

static void assert_all_have_paths(const json_t *report)
{
    for (int i = 0; i < RANDOM_ENTRIES; i++) {
        const char *path = document_string(entry_of(report, "reachable", i), "path");
        ck_assert_msg(*path && !strstr(path, "_M_"), "%s", path);
    }
}

START_TEST(random_routes_all_get_a_path)
{
    struct random random = {_i};
    const char *program = _i % 2 ? containers : shapes;
    assert_all_have_paths(answer_to("", random_entries(&random, program, program)));
}
END_TEST

static char *with_damaged_types(struct random *random, const char *program)
{
    char *copy = copy_to(program, scratch_path("app"));
    const char *script = "objdump -h \"$0\" | awk '$2 == \".debug_info\" {print $3, $6}'";
    char *place = RUN("sh", "-c", script, copy).output;
    uint64_t size = strtoull(place, &place, 16), start = strtoull(place, NULL, 16);
    ck_assert_int_gt(size, 0);
    FILE *file = fopen(copy, "r+");
    for (uint64_t count = random_size(random, 5); count--;) {
        fseek(file, (long)(start + random_below(random, size)), SEEK_SET);
        fputc((int)random_below(random, 256), file);
    }
    fclose(file);
    return copy;
}

START_TEST(damaged_types_still_give_paths)
{
    struct random random = {_i};
    const char *copy = with_damaged_types(&random, shapes);
    assert_all_have_paths(answer_to("", random_entries(&random, shapes, copy)));
}
END_TEST

START_TEST(what_is_no_report_is_refused)
{
    assert_refuses(ask(""), 2, "expected a report");
    assert_refuses(ask("7|/no/app"), 2, "expected a report");
    assert_refuses(ask("|{'version'"), 2, "not valid JSON");
    assert_refuses(ask("|{}"), 2, "not a report");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("routes");
    TCase *routes = suite_add_case(suite, "routes");
    tcase_add_loop_test(routes, routes_without_types, 0, COUNT_OF(untyped));
    tcase_add_test(routes, a_growing_root_keeps_its_name);
    tcase_add_test(routes, an_adopted_module_is_read_from_its_descriptor);
    tcase_add_test(routes, a_type_that_does_not_fit_is_given_up);
    tcase_add_test(routes, without_stacks_all_turns_in_a_tree_make_one_entry);
    tcase_add_loop_test(routes, random_routes_all_get_a_path, 0, 2);
    tcase_add_loop_test(routes, damaged_types_still_give_paths, 0, 4);
    tcase_add_test(routes, what_is_no_report_is_refused);
    TCase *soak = suite_add_soak_case(suite, "many seeds");
    tcase_add_loop_test(soak, random_routes_all_get_a_path, 2, 50);
    tcase_add_loop_test(soak, damaged_types_still_give_paths, 4, 200);
    return suite;
}
