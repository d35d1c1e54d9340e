#include "tests/support/suite.h"

#include "tests/support/scratch.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <unistd.h>

enum { CASE_SECONDS = 150, SOAK_SECONDS = 1800 };

TCase *suite_add_case(Suite *suite, const char *name)
{
    TCase *test_case = tcase_create(name);
    tcase_set_timeout(test_case, CASE_SECONDS);
    suite_add_tcase(suite, test_case);
    return test_case;
}

TCase *suite_add_soak_case(Suite *suite, const char *name)
{
    TCase *test_case = suite_add_case(suite, name);
    tcase_set_timeout(test_case, SOAK_SECONDS);
    tcase_set_tags(test_case, "soak");
    return test_case;
}

static void forget_settings(void)
{
    unsetenv("LD_PRELOAD");
    char **kept = environ;
    for (char **entry = environ; *entry; entry++)
        if (strncmp(*entry, "HOUKI_", strlen("HOUKI_")) != 0) *kept++ = *entry;
    *kept = NULL;
}

int main(void)
{
    forget_settings();
    /* Grace would spare the blocks of a root that was missed, so a test has it only by asking. */
    setenv("HOUKI_GRACE", "0", 1);
    /* Most test heaps are so small that no collector would go its own way. */
    setenv("HOUKI_PLAIN_STOP", "0", 1);
    /* Many tests end in SIGABRT on purpose. */
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});
    if (!getenv("CK_INCLUDE_TAGS")) setenv("CK_EXCLUDE_TAGS", "soak", 0);
    scratch_begin();

    SRunner *runner = srunner_create(test_suite());
    srunner_run_all(runner, CK_ENV);
    int run = srunner_ntests_run(runner), failed = srunner_ntests_failed(runner);
    srunner_free(runner);

    scratch_end();
    printf("%d passed, %d failed\n", run - failed, failed);
    return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
