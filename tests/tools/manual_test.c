/* The README and the manual: their examples run, and their links lead somewhere. */
#include "tests/tools/checks.h"

#include <ctype.h>
#include <glob.h>
#include <libgen.h>
#include <stdlib.h>
#include <string.h>

static glob_t pages;

static struct outcome run_examples(const char *page)
{
    const char *script = TEST_SOURCE "/tests/tools/run-examples";
    return command_run((struct command){
        .arguments = STRINGS(script, TEST_SOURCE, TEST_BUILD, page),
        .folder = scratch_folder(),
    });
}

START_TEST(examples_run_as_written)
{
    assert_exits(run_examples(pages.gl_pathv[_i]), 0);
}
END_TEST

START_TEST(a_wrong_example_would_be_noticed)
{
    const char *lines[] = {"houki run --no-such-flag true", "true    # exit status 23",
                           "make none"};
    char *text = string_format("```sh\n%s\ntrue\n```\n", lines[_i]);
    ck_assert_int_gt(run_examples(file_holding("page.md", text, 0600)).status, 0);
}
END_TEST

static bool has_heading(const char *path, const char *anchor)
{
    for (char *line, *rest = string_from_file(path); (line = strtok_r(rest, "\n", &rest));) {
        if (*line != '#') continue;
        char *end = line;
        for (const char *at = line + strspn(line, "# "); *at; at++)
            if (isalnum(*at) || strchr("-_ ", *at))
                *end++ = (char)(*at == ' ' ? '-' : tolower(*at));
        *end = '\0';
        if (!strcmp(line, anchor)) return true;
    }
    return false;
}

START_TEST(links_lead_somewhere)
{
    const char *page = pages.gl_pathv[_i], *folder = dirname(string_format("%s", page));
    for (char *rest = string_from_file(page); (rest = strstr(rest, "]("));) {
        char *anchor = strsep(&rest, ")") + strlen("]("), *file = strsep(&anchor, "#");
        const char *path = *file ? path_in(folder, file) : page;
        ck_assert_msg(!access(path, R_OK), "%s links to %s", page, file);
        ck_assert_msg(!anchor || has_heading(path, anchor), "%s links to %s#%s", page, file,
                      anchor);
    }
}
END_TEST

Suite *test_suite(void)
{
    if (glob(TEST_SOURCE "/{README,docs/*}.md", GLOB_BRACE, NULL, &pages)) abort();
    Suite *suite = suite_create("manual");
    TCase *all = suite_add_case(suite, "manual");
    /* That page's need MPI, and are left to `make test-distributed`. */
    for (int i = 0; i < (int)pages.gl_pathc; i++)
        if (!strstr(pages.gl_pathv[i], "/distributed.md"))
            tcase_add_loop_test(all, examples_run_as_written, i, i + 1);
    tcase_add_loop_test(all, a_wrong_example_would_be_noticed, 0, 3);
    tcase_add_loop_test(all, links_lead_somewhere, 0, (int)pages.gl_pathc);
    return suite;
}
