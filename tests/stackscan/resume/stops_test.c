/* A program cannot notice that its threads are being stopped. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("stops_*", "mark-sweep incremental generational snapshot");
}
