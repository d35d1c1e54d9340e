#include "stackscan/linux/proc.h"
#include "tests/support/random.h"
#include "tests/support/scratch.h"
#include "tests/support/string_tools.h"
#include "tests/support/suite.h"

#include <errno.h>
#include <string.h>
#include <unistd.h>

enum { LINES = 200, LONGEST = 8192 };

struct expectation {
    size_t lengths[LINES], seen;
};

static void check_line(const char *line, void *context)
{
    struct expectation *expected = context;
    ck_assert_uint_lt(expected->seen, LINES);
    size_t length = expected->lengths[expected->seen];
    const char letter[] = {(char)('a' + expected->seen++ % 26), '\0'};
    ck_assert_uint_eq(strlen(line), length < LONGEST ? length : LONGEST);
    ck_assert_uint_eq(strspn(line, letter), strlen(line));
}

START_TEST(lines_of_any_length_arrive_once)
{
    static char contents[LINES << 15];
    struct random random = {_i};
    struct expectation expected = {0};
    char *end = contents, *path = scratch_path("lines");
    for (size_t i = 0; i < LINES; i++) {
        expected.lengths[i] = i % 50 == 7 ? LONGEST - 1 + i / 50 : random_size(&random, 14);
        end = (char *)memset(end, 'a' + (int)(i % 26), expected.lengths[i]) + expected.lengths[i];
        *end++ = '\n';
    }
    end[_i % 2 ? -1 : 0] = '\0'; /* with and without a last newline */
    string_to_file(path, contents);
    ck_assert_int_eq(proc_each_line(path, check_line, &expected), 0);
    ck_assert_uint_eq(expected.seen, LINES);
}
END_TEST

START_TEST(numbers_parse_as_printed)
{
    struct random random = {3};
    for (int round = 0; round < 1000; round++) {
        uint64_t value = random_next(&random) >> random_below(&random, 64);
        const char *cursor = string_format("\t%lu %lx  0x%lx-", value, value, value);
        ck_assert_uint_eq(proc_parse(&cursor, 10), value);
        ck_assert_uint_eq(proc_parse(&cursor, 16), value);
        ck_assert_uint_eq(proc_parse(&cursor, 16), value);
        ck_assert_str_eq(cursor, "-");
    }
}
END_TEST

START_TEST(fields_are_found_or_missed)
{
    uint64_t value = 0;
    ck_assert_int_eq(proc_read_field("/proc/self/status", "Pid:", 10, &value), 0);
    ck_assert_uint_eq(value, getpid());
    ck_assert_int_eq(proc_read_field("/proc/self/status", "Absent:", 10, &value), -ENODATA);
    ck_assert_int_eq(proc_read_field("/proc/self/absent", "Pid:", 10, &value), -ENOENT);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("proc");
    TCase *all = suite_add_case(suite, "proc");
    tcase_add_loop_test(all, lines_of_any_length_arrive_once, 0, 4);
    tcase_add_test(all, numbers_parse_as_printed);
    tcase_add_test(all, fields_are_found_or_missed);
    return suite;
}
