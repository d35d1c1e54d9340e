/* What the library shows to the dynamic linker. */
#include "tests/support/command.h"
#include "tests/support/suite.h"

#include <string.h>

static char *output_of(const char *const *arguments)
{
    struct outcome outcome =
        command_run((struct command){.arguments = arguments, .environment = STRINGS("LC_ALL=C")});
    assert_status(outcome, 0);
    return outcome.output;
}

static char *exported_names(const char *library)
{
    return output_of(STRINGS("nm", "--dynamic", "--defined-only", "--just-symbols", library));
}

START_TEST(exports_are_those_in_the_map)
{
    const char *map = TEST_SOURCE "/preload/exports.map";
    char *listed = output_of(
        STRINGS("sh", "-c", "sed -n 's/^ *\\([A-Za-z0-9_]*\\);$/\\1/p' \"$0\" | sort", map));
    assert_contains(listed, "\nmalloc\n");
    ck_assert_str_eq(exported_names(LIBRARY), listed);
    ck_assert_str_eq(exported_names(VERIFIED_LIBRARY), listed);
}
END_TEST

static char *imports(void)
{
    const char *library = LIBRARY;
    return output_of(STRINGS("nm", "--dynamic", "--undefined-only", "--just-symbols", library));
}

/* Which of them are used depends on the compiler, and on the versions of glibc and jemalloc. */
START_TEST(imports_are_among_those_in_the_list)
{
    const char *listed = string_from_file(TEST_SOURCE "/preload/imports.list");
    char *rest = imports();
    assert_contains(rest, "\nmemcpy@");
    for (char *name; (name = strtok_r(rest, "\n", &rest));)
        ck_assert_msg(strstr(listed, string_format("\n%.*s\n", (int)strcspn(name, "@"), name)),
                      "%s is not in imports.list", name);
}
END_TEST

START_TEST(only_the_hooks_are_not_glibcs)
{
    char *rest = imports();
    const char *others = "";
    for (char *name; (name = strtok_r(rest, "\n", &rest));)
        if (!strstr(name, "@GLIBC_2.")) others = string_format("%s%s ", others, name);
    ck_assert_str_eq(others, "__lsan_default_suppressions __lsan_is_turned_off ");
}
END_TEST

/* The loader refuses a library that names a version which libc lacks, even for a weak symbol. */
START_TEST(needs_nothing_newer_than_glibc_2_34)
{
    const char *library = LIBRARY;
    char *rest = output_of(STRINGS("readelf", "--version-info", library));
    assert_contains(rest, "Name: GLIBC_2.34");
    for (char *word; (word = strtok_r(rest, " \n", &rest));)
        ck_assert_msg(!string_starts_with(word, "GLIBC_") || strverscmp(word, "GLIBC_2.34") <= 0,
                      "it needs %s", word);
}
END_TEST

/* The dynamic linker is part of glibc, and is in every process already. */
START_TEST(needs_no_library_but_libc)
{
    const char *library = LIBRARY;
    char *section = output_of(STRINGS("readelf", "--dynamic", library));
    assert_contains(section, "[libc.so.6]");
    ck_assert_int_eq(string_count(section, "(NEEDED)") - string_count(section, "[ld-linux"), 1);
}
END_TEST

START_TEST(only_the_verified_build_has_the_verifier)
{
    const char *library = LIBRARY, *verified = VERIFIED_LIBRARY;
    ck_assert(strstr(output_of(STRINGS("nm", "--defined-only", verified)), " verify_heap\n"));
    ck_assert(!strstr(output_of(STRINGS("nm", "--defined-only", library)), " verify_heap\n"));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("exports");
    TCase *linking = suite_add_case(suite, "linking");
    tcase_add_test(linking, exports_are_those_in_the_map);
    tcase_add_test(linking, imports_are_among_those_in_the_list);
    tcase_add_test(linking, only_the_hooks_are_not_glibcs);
    tcase_add_test(linking, needs_nothing_newer_than_glibc_2_34);
    tcase_add_test(linking, needs_no_library_but_libc);
    tcase_add_test(linking, only_the_verified_build_has_the_verifier);
    return suite;
}
