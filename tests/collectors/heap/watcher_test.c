/* A library that hooks madvise hears of the heap's pages before they go. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("watched_*", "mark-sweep incremental snapshot");
}
