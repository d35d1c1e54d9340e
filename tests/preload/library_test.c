/* The functions of houki.h. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("library_*", "mark-sweep incremental snapshot");
}
