/* Wherever the only pointer to a block is, the block survives. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("roots_*", "mark-sweep incremental generational snapshot");
}
