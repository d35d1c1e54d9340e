/* Houki follows the libc that it runs on, not the one that it was built with. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("other_libc*",
                       "mark-sweep mostly-parallel incremental generational snapshot");
}
