/* Large blocks that realloc moves. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("moving_*", "mark-sweep incremental snapshot");
}
