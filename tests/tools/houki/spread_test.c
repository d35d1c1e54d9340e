/* The benchmark's statistics, on made-up runs. */
#include "tests/support/random.h"
#include "tests/support/suite.h"
#include "tools/houki/bench/spread.h"
#include "tools/houki/message.h"

#include <math.h>
#include <stdlib.h>

/* The command's own would clash with the library's message_print. */
void message_exit(enum status status, const char *format, ...)
{
    ck_abort_msg("%s", format);
    exit(status);
}

START_TEST(known_values)
{
    struct spread spread = spread_of((double[]){4, NAN, 1, 3, 2}, 5);
    ck_assert(spread.median == 2.5 && spread.least == 1 && spread.most == 4);
    ck_assert(spread.lower_quartile == 1.75 && spread.upper_quartile == 3.25);
    ck_assert(isnan(spread_of(NULL, 0).median));

    /* Tables of the sign test give the 6th and 15th of 20. */
    double values[20];
    for (int i = 0; i < 20; i++) values[i] = 20 - i;
    spread = spread_of(values, 20);
    ck_assert(spread.low == 6 && spread.high == 15);
}
END_TEST

/* Of a thousand trials, with noise of up to 10% in each run. */
static int differences_found(double factor, size_t runs)
{
    struct random random = {runs};
    int found = 0;
    for (int trial = 0; trial < 1000; trial++) {
        double baseline[15], values[15];
        for (size_t i = 0; i < runs; i++) {
            baseline[i] = 1000 + (double)random_below(&random, 100);
            values[i] = factor * (1000 + (double)random_below(&random, 100));
        }
        found += !spread_compare(values, baseline, runs).is_noise;
    }
    return found;
}

START_TEST(noise_is_told_from_a_difference)
{
    for (size_t runs = 5; runs <= 15; runs += 2) {
        ck_assert_int_le(differences_found(1, runs), 50);
        ck_assert_int_eq(differences_found(1.2, runs), 1000);
        ck_assert_int_eq(differences_found(0.8, runs), 1000);
    }
    ck_assert_int_eq(differences_found(2, 2), 0);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("spread");
    TCase *all = suite_add_case(suite, "spread");
    tcase_add_test(all, known_values);
    tcase_add_test(all, noise_is_told_from_a_difference);
    return suite;
}
