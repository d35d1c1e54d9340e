/* Collection survives what programs do to their own process. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("process_*", "mark-sweep incremental generational");
}
