/* The malloc family behaves as glibc's does. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("contract_*", "mark-sweep incremental snapshot");
}
