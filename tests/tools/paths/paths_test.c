/* The paths of whole programs, which print what those should be (see held.h). */
#include "tests/tools/checks.h"

#include <stdlib.h>
#include <string.h>

#define BUILT TEST_BUILD "/tests/tools/paths/"
#define SOURCES TEST_SOURCE "/tests/tools/paths/"

struct run {
    const char *expected;
    const json_t *entries;
};

/* The script makes ./app. */
static struct run run_after(const char *script)
{
    char *folder = scratch_folder();
    assert_exits(
        command_run((struct command){
            .arguments = STRINGS("sh", "-ec", script),
            .environment = STRINGS("BUILT=" BUILT, "SOURCES=" SOURCES, "CPATH=" TEST_SOURCE),
            .folder = folder}),
        0);
    char *path = path_in(folder, "report.json");
    struct outcome outcome = command_run(
        (struct command){.arguments = STRINGS("./app"),
                         .environment = STRINGS("HOUKI_MODE=report", "HOUKI_REACHABLE=1",
                                                string_format("HOUKI_REPORT=%s", path)),
                         .preload = LIBRARY,
                         .folder = folder});
    assert_status(outcome, 0);
    const json_t *report = json_array_get(documents_read(path), 0);
    ck_assert_ptr_null(json_object_get(report, "route_stacks"));
    return (struct run){outcome.output, json_object_get(report, "reachable")};
}

static const json_t *entry_with_size(const json_t *entries, json_int_t size)
{
    for (size_t i = 0; i < json_array_size(entries); i++) {
        const json_t *entry = json_array_get(entries, i);
        if (document_integer(entry, "bytes") == size * document_integer(entry, "blocks"))
            return entry;
    }
    ck_abort_msg("no blocks of %d bytes", (int)size);
    return NULL;
}

static void assert_steps_make_path(const json_t *entry)
{
    const json_t *steps = json_object_get(entry, "steps");
    const char *joined = "";
    for (size_t i = 0; i < json_array_size(steps); i++)
        joined = string_format("%s%s", joined, json_string_value(json_array_get(steps, i)));
    ck_assert_str_ne(joined, "");
    ck_assert_str_eq(joined, document_string(entry, "path"));
    ck_assert_msg(!strstr(joined, "_M_"), "%s", joined);
    ck_assert_ptr_null(json_object_get(entry, "route"));
}

static void assert_as_expected(struct run run)
{
    int count = 0;
    for (char *line = strtok(strdup(run.expected), "\n"); line;
         line = strtok(NULL, "\n"), count++) {
        char *path;
        const json_t *entry = entry_with_size(run.entries, strtol(line, &path, 10));
        ck_assert_str_eq(document_string(entry, "path"), path + 1);
    }
    ck_assert_int_gt(count, 20);
    for (size_t i = 0; i < json_array_size(run.entries); i++)
        assert_steps_make_path(json_array_get(run.entries, i));
}

#define COPY(program) "cp \"$BUILT\"" program " app; "
#define SEPARATE \
    "objcopy --only-keep-debug app debug; objcopy --strip-all --add-gnu-debuglink=debug app"
#define SHARE(flags) "cp app twin; dwz " flags " -m shared -M shared app twin; "

static const char *const layouts[] = {
    COPY("shapes-O0"),
    COPY("shapes-O2"),
    COPY("shapes-O0") SHARE("") SEPARATE,
    COPY("shapes-O2") SHARE("-5"),
    COPY("containers-O0"),
    COPY("containers-O2"),
};

START_TEST(paths_name_the_fields)
{
    assert_as_expected(run_after(layouts[_i]));
}
END_TEST

#define SHAPES " -fno-builtin -o app \"$SOURCES\"shapes.c "
#define OPAQUE " \"$SOURCES\"opaque.c"
#define CONTAINERS " -std=c++17 -fno-builtin -o app \"$SOURCES\"containers.cc"

static const char *const slow_layouts[] = {
    "cc -g -fPIC -shared -o opaque.so" OPAQUE "; cc -g" SHAPES "\"$PWD\"/opaque.so",
    "cc -gdwarf-2 -gstrict-dwarf -O1 -no-pie" SHAPES OPAQUE,
    "c++ -g -fdebug-types-section" CONTAINERS,
    COPY("containers-O0") SHARE("") SEPARATE,
    COPY("containers-O2") SHARE("-5"),
    "clang -gdwarf-4" SHAPES OPAQUE,
    "clang -gdwarf-5 -O2 -fno-unroll-loops" SHAPES OPAQUE,
    "clang++ -g" CONTAINERS,
};

START_TEST(other_builds_have_the_same_paths)
{
    assert_as_expected(run_after(slow_layouts[_i]));
}
END_TEST

static const json_t *entry_expected_as(struct run run, const char *path)
{
    const char *line = strstr(run.expected, string_format(" %s\n", path));
    ck_assert_ptr_nonnull(line);
    return entry_with_size(run.entries, strtol(line - strlen("5000"), NULL, 10));
}

static const char history[] = "server->buckets[]->next...->history";

START_TEST(a_root_has_its_variables_plain_name)
{
    struct run run = run_after(COPY("shapes-O0"));
    const char *const names[][2] = {
        {history, "server"}, {"nest.text", "nest"}, {"main::local.value", "local"}};
    for (int i = 0; i < COUNT_OF(names); i++)
        ck_assert_str_eq(
            document_string(json_object_get(entry_expected_as(run, names[i][0]), "root"), "name"),
            names[i][1]);
    ck_assert_str_eq(json_dumps(json_object_get(entry_expected_as(run, history), "steps"), 0),
                     "[\"server\", \"->buckets\", \"[]\", \"->next...\", \"->history\"]");
}
END_TEST

START_TEST(without_types_a_path_has_functions_and_offsets)
{
    struct run run = run_after(COPY("shapes-bare"));
    ck_assert_str_eq(document_string(entry_expected_as(run, history), "path"),
                     "server->{table_of_lists}+8->{table_of_lists}[]->{table_of_lists}+16..."
                     "->{table_of_lists}+8");
    ck_assert_str_eq(document_string(entry_expected_as(run, "nest.text"), "path"), "nest+104");
    ck_assert_str_eq(document_string(entry_expected_as(run, "main::local.value"), "path"),
                     "{stack of main}");
}
END_TEST

START_TEST(without_names_a_path_has_addresses)
{
    const char *path =
        document_string(entry_expected_as(run_after(COPY("shapes-stripped")), history), "path");
    ck_assert_msg(string_starts_with(path, "app+0x"), "%s", path);
    assert_contains(path, "}[]->{app+0x");
    assert_contains(path, "}+16...->{app+0x");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("paths");
    TCase *programs = suite_add_case(suite, "programs");
    tcase_add_loop_test(programs, paths_name_the_fields, 0, COUNT_OF(layouts));
    tcase_add_test(programs, a_root_has_its_variables_plain_name);
    tcase_add_test(programs, without_types_a_path_has_functions_and_offsets);
    tcase_add_test(programs, without_names_a_path_has_addresses);
    tcase_add_loop_test(suite_add_soak_case(suite, "other builds"),
                        other_builds_have_the_same_paths, 0, COUNT_OF(slow_layouts));
    return suite;
}
