/* Every kind of thread is stopped, and may write to the heap while it is marked. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("threads_*", "mark-sweep incremental snapshot");
}
