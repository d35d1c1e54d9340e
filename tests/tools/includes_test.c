/* The check on which way includes point. */
#include "tests/tools/checks.h"

static const struct {
    const char *file, *included;
    bool is_allowed;
} includes[] = {
    {"collectors/mark/a.c", "collectors/heap/span.h", true},
    {"collectors/keep/grace/a.c", "collectors/keep/keeper.h", true},
    {"preload/a.c", "collectors/table.h", true},
    {"collectors/heap/a.c", "collectors/mark/marker.h", false},
    {"collectors/cycle/a.h", "collectors/table.h", false},
    {"stackscan/roots/a.S", "collectors/heap/span.h", false},
    {"stackscan/linux/a.c", "../roots/roots.h", false},
    {"collectors/unlisted/a.c", "stackscan/linux/lock.h", false},
    {"tools/houki/a.c", "preload/settings/settings.h", false},
};

START_TEST(only_includes_that_point_down_pass)
{
    char *tree = scratch_folder(),
         *line = string_format("#include \"%s\"\n", includes[_i].included);
    copy_to(file_holding("source", line, 0600), path_in(tree, includes[_i].file));
    const char *script = TEST_SOURCE "/tools/lint/includes.py";
    struct outcome outcome = RUN("/usr/bin/python3", script, tree);
    assert_status(outcome, !includes[_i].is_allowed);
    if (!includes[_i].is_allowed) assert_contains(outcome.errors, includes[_i].file);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("includes");
    tcase_add_loop_test(suite_add_case(suite, "includes"), only_includes_that_point_down_pass, 0,
                        COUNT_OF(includes));
    return suite;
}
