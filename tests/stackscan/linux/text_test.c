#include "stackscan/linux/text.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <errno.h>
#include <jansson.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static char bytes[1024];

START_TEST(formats_as_printf_does)
{
    struct random random = {1};
    for (int round = 0; round < 2000; round++) {
        long value = (long)random_next(&random) >> random_below(&random, 64);
        char expected[256];
        struct text text = text_in_buffer(bytes, sizeof bytes);
#define SAMPLE                                                                           \
    "%ld %d %zu %03lu %8u %lx %s%c%%", value, (int)value, (size_t)value, value & 0xfffL, \
        (unsigned)value, value, "ab", 'c'
        text_format(&text, SAMPLE);
        ck_assert_int_gt(snprintf(expected, sizeof expected, SAMPLE), 0);
        ck_assert_str_eq(text.bytes, expected);
    }
}
END_TEST

START_TEST(stops_at_the_end_of_its_buffer)
{
    strcpy(bytes, "........");
    struct text text = text_in_buffer(bytes, 5);
    text_format(&text, "%d and more", 123);
    ck_assert(text.truncated);
    ck_assert_mem_eq(bytes, "123 \0...", 8);
}
END_TEST

START_TEST(grows_in_a_region)
{
    static struct region region = {.limit = 1 << 20};
    struct text text = text_in_region(&region);
    for (int i = 0; i < 100000; i++) text_format(&text, "%05d", i);
    ck_assert(!text.truncated);
    ck_assert_str_eq(text.bytes + text.length - 10, "9999899999");
}
END_TEST

/* Jansson accepts only well-formed UTF-8, so it is the judge of both directions. */
START_TEST(any_bytes_become_a_json_string)
{
    static const char alphabet[] =
        "a\"\\\n\x1b\x7f\x80\x9b\xa0\xbf\xc0\xc2\xe0\xe2\xed\xf0\xf4\xff";
    struct random random = {2};
    for (int round = 0; round < 20000; round++) {
        char raw[8] = {0};
        for (size_t i = random_below(&random, 7); i--;)
            raw[i] = alphabet[random_below(&random, sizeof alphabet - 1)];
        struct text text = text_in_buffer(bytes, sizeof bytes);
        text_append_json(&text, raw);
        json_t *read = json_loads(text.bytes, JSON_DECODE_ANY, NULL), *valid = json_string(raw);
        ck_assert_msg(read, "not JSON: %s", text.bytes);
        ck_assert(valid ? json_equal(read, valid) : !!strstr(text.bytes, "\\ufffd"));
    }
}
END_TEST

START_TEST(terminals_get_no_control_characters)
{
    struct text text = text_in_buffer(bytes, sizeof bytes);
    text_append_printable(&text, "\x1b[31m\xc2\x9b \xc3\xa9\xff\n");
    ck_assert_str_eq(text.bytes, "\\x1b[31m\\xc2\\x9b \xc3\xa9\\xff\\x0a");
}
END_TEST

START_TEST(sizes_and_times_are_readable)
{
    struct text text = text_in_buffer(bytes, sizeof bytes);
    const uint64_t sizes[] = {1, 1023, 1536, 10 << 20, UINT64_C(3) << 40};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        text_append_size(&text, sizes[i]);
        text_format(&text, ", ");
    }
    text_append_milliseconds(&text, 12034567);
    ck_assert_str_eq(text.bytes, "1 byte, 1023 bytes, 1.5 KiB, 10.0 MiB, 3.0 TiB, 12.034");
}
END_TEST

START_TEST(a_closed_pipe_raises_no_signal)
{
    int ends[2];
    ck_assert(!pipe(ends) && !close(ends[0]) && signal(SIGPIPE, SIG_DFL) != SIG_ERR);
    struct text text = text_in_buffer(bytes, sizeof bytes);
    text_format(&text, "lost");
    ck_assert_int_eq(text_write(&text, ends[1]), -EPIPE);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("text");
    TCase *all = suite_add_case(suite, "text");
    tcase_add_test(all, formats_as_printf_does);
    tcase_add_test(all, stops_at_the_end_of_its_buffer);
    tcase_add_test(all, grows_in_a_region);
    tcase_add_test(all, any_bytes_become_a_json_string);
    tcase_add_test(all, terminals_get_no_control_characters);
    tcase_add_test(all, sizes_and_times_are_readable);
    tcase_add_test(all, a_closed_pipe_raises_no_signal);
    return suite;
}
