/* Files that a release wrote still open, whole. Beside each is the text that the release made of
 * it. */
#include "tests/tools/checks.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>

static glob_t files;

START_TEST(no_field_and_no_line_is_lost)
{
    const char *path = files.gl_pathv[_i];
    json_t *again = documents_parse(RUN(houki, "report", "--format=json", path).output);
    ck_assert_msg(json_equal(again, documents_read(path)), "%s has changed", path);

    struct outcome text = RUN(houki, "report", "--all", "--color=never", path);
    assert_status(text, 0);
    char *rest = string_from_file(string_format("%.*stxt", (int)(strlen(path) - 4), path));
    for (const char *line; (line = strtok_r(rest, "\n", &rest));)
        assert_contains(text.output, line);
    assert_exits(RUN(houki, "report", "--format=html", path), 0);
}
END_TEST

Suite *test_suite(void)
{
    if (glob(TEST_SOURCE "/tests/tools/released/*/*.json", 0, NULL, &files)) abort();
    Suite *suite = suite_create("released");
    tcase_add_loop_test(suite_add_case(suite, "released"), no_field_and_no_line_is_lost, 0,
                        (int)files.gl_pathc);
    return suite;
}
