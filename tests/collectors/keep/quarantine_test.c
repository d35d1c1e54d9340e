/* Freed blocks wait until nothing points to them. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("quarantine", "mark-sweep incremental snapshot");
}
