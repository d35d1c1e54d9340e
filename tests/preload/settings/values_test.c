#include "preload/settings/values.h"
#include "tests/support/random.h"
#include "tests/support/string_tools.h"
#include "tests/support/suite.h"

#include <signal.h>
#include <stdio.h>

START_TEST(sizes_read_back_however_they_are_spelt)
{
    static const char *const blanks[] = {"", " ", "\t ", "\r\n"}, *const tails[] = {"", "B", "ib",
                                                                                    "iB"};
    struct random random = {7};
    for (int round = 0; round < 5000; round++) {
        size_t number = random_size(&random, 22), unit = random_below(&random, 4), bytes = 0;
        const char *text =
            string_format("%s%zu%s%c%s%s", blanks[random_below(&random, 4)], number,
                          blanks[random_below(&random, 2)], (round % 2 ? "KMGT" : "kmgt")[unit],
                          tails[random_below(&random, 4)], blanks[random_below(&random, 4)]);
        ck_assert_msg(value_as_size(value_trimmed(text), &bytes), "refused %s", text);
        ck_assert_uint_eq(bytes, number << 10 * (unit + 1));
    }
}
END_TEST

START_TEST(plain_and_fractional_sizes)
{
    size_t bytes = 1;
    ck_assert(value_as_size(value_trimmed("0"), &bytes) && bytes == 0);
    ck_assert(value_as_size(value_trimmed("4096 B"), &bytes) && bytes == 4096);
    ck_assert(value_as_size(value_trimmed("1.5G"), &bytes) && bytes == 1536 << 20);
}
END_TEST

static const char *const bad_sizes[] = {
    "",
    "M",
    "-1",
    "8X",
    "8MM",
    "8 M B",
    "1.5",
    "1,5M",
    "1.M",
    "0x10",
    "8Mi",
    "9999999T",
    "18446744073709551617",
};

START_TEST(bad_sizes_are_refused)
{
    size_t bytes = 77;
    ck_assert(!value_as_size(value_trimmed(bad_sizes[_i]), &bytes));
    ck_assert_uint_eq(bytes, 77);
}
END_TEST

START_TEST(numbers_and_words)
{
    unsigned number = 0;
    ck_assert(value_as_number(value_trimmed(" 50 %"), "%", 100, &number) && number == 50);
    ck_assert(!value_as_number(value_trimmed("101"), "%", 100, &number));
    ck_assert(!value_as_number(value_trimmed("5x"), "%", 100, &number) && number == 50);
    ck_assert(value_is(value_trimmed(" LaZy\n"), "lazy"));
    ck_assert(!value_is(value_trimmed("laz"), "lazy") && !value_is(value_trimmed("lazy!"), "lazy"));
}
END_TEST

START_TEST(durations_and_signals)
{
    uint64_t time = 0;
    ck_assert(value_as_duration(value_trimmed("0.25"), &time) && time == 250000000);
    ck_assert(value_as_duration(value_trimmed("2 M"), &time) && time == 120000000000);
    ck_assert(!value_as_duration(value_trimmed("1,5"), &time));
    ck_assert(!value_as_duration(value_trimmed("99999999999h"), &time));
    int number = 0;
    ck_assert(value_as_signal(value_trimmed("sigusr1"), &number) && number == SIGUSR1);
    ck_assert(value_as_signal(value_trimmed(" 12"), &number) && number == 12);
    ck_assert(value_as_signal(value_trimmed("RTMAX-2"), &number) && number == SIGRTMAX - 2);
    ck_assert(!value_as_signal(value_trimmed("USR"), &number));
    ck_assert(!value_as_signal(value_trimmed("RTMIN+99"), &number));
    ck_assert(!value_as_signal(value_trimmed("0"), &number));
}
END_TEST

START_TEST(lists_read_back_or_are_refused_whole)
{
    static const char *const separators[] = {",", " , ", ",,", "\t,"};
    struct random random = {7};
    for (int round = 0; round < 2000; round++) {
        char written[256] = "", expected[256] = "", buffer[33];
        size_t length = 0, size = 0;
        for (uint64_t items = random_below(&random, 8); items--;) {
            const char *item = &"a b*c$d"[2 * random_below(&random, 4)];
            length += snprintf(written + length, sizeof written - length, "%s%s", item,
                               separators[random_below(&random, 4)]);
            size += snprintf(expected + size, sizeof expected - size, "%s", item) + 1;
        }
        buffer[32] = '!';
        bool fits = size && size < 32;
        ck_assert_int_eq(value_as_list(value_trimmed(written), buffer, 32), fits);
        ck_assert_mem_eq(buffer, fits ? expected : "", fits ? size + 1 : 1);
        ck_assert_int_eq(buffer[32], '!');
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("values");
    TCase *all = suite_add_case(suite, "values");
    tcase_add_test(all, sizes_read_back_however_they_are_spelt);
    tcase_add_test(all, plain_and_fractional_sizes);
    tcase_add_loop_test(all, bad_sizes_are_refused, 0, COUNT_OF(bad_sizes));
    tcase_add_test(all, numbers_and_words);
    tcase_add_test(all, durations_and_signals);
    tcase_add_test(all, lists_read_back_or_are_refused_whole);
    return suite;
}
