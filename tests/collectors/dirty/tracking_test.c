/* Collectors that work beside the program lose no write, and change nothing. */
#include "tests/support/cases.h"

Suite *test_suite(void)
{
    return cases_suite("tracking_*", "mark-sweep lazy");
}
