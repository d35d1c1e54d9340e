/* The roots of a process whose kernel gives no answer about pages, or a wrong one. */
#include "stackscan/linux/system.h"
#include "stackscan/roots/roots.h"
#include "tests/support/pretence.h"
#include "tests/support/suite.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#define PAGE ((size_t)4096)
#define MB ((size_t)1 << 20)

struct tally {
    const char *start, *end, *wanted;
    size_t bytes;
    bool has_wanted;
};

static void note(const struct root *root, void *context)
{
    struct tally *tally = context;
    const char *start = (const char *)root->start, *end = (const char *)root->end;
    if (start < tally->start) start = tally->start;
    if (end > tally->end) end = tally->end;
    if (start >= end) return;
    tally->bytes += end - start;
    tally->has_wanted |= tally->wanted >= start && tally->wanted < end;
}

/* How much of a mapping is a root. The byte at `wanted` must be. */
static size_t root_bytes_in(const char *start, size_t size, const char *wanted)
{
    struct tally tally = {start, start + size, wanted, 0, false};
    ck_assert_int_eq(mappings_read(), OBSTACLE_NONE);
    struct pages pages = pages_open();
    ck_assert_int_eq(roots_visit(&(struct world){0}, &pages, note, &tally), OBSTACLE_NONE);
    pages_close(&pages);
    mappings_close();
    ck_assert(tally.has_wanted);
    return tally.bytes;
}

static char *map(size_t size, int flags, int file)
{
    char *memory = mmap(NULL, size, PROT_READ | PROT_WRITE, flags | MAP_NORESERVE, file, 0);
    ck_assert_ptr_ne(memory, MAP_FAILED);
    return memory;
}

static int residence;

static long answer_alike(long *arguments)
{
    memset((void *)arguments[2], residence, round_up(arguments[1], PAGE) / PAGE);
    return 0;
}

static void pretend_residence(int of_every_page)
{
    residence = of_every_page;
    pretend_file("/pagemap", "/proc/missing");
    pretend(SYS_mincore, answer_alike);
}

START_TEST(a_pagemap_of_zeros_is_not_believed)
{
    char *memory = map(PAGE, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    *memory = 1;
    pretend_file("/pagemap", "/dev/zero");
    root_bytes_in(memory, PAGE, memory);
}
END_TEST

static const int protections[] = {PROT_READ | PROT_WRITE, PROT_NONE};

START_TEST(a_reservation_is_not_read_whole)
{
    size_t size = 4099 * MB + PAGE;
    char *memory = map(size, MAP_PRIVATE | MAP_ANONYMOUS, -1);
    char *written[] = {memory, memory + 2500 * MB + PAGE, memory + size - 1};
    for (int i = 0; i < COUNT_OF(written); i++) *written[i] = 1;
    ck_assert(!mprotect(memory, size, protections[_i / 2]));
    pretend_residence(_i % 2);
    for (int i = 0; i < COUNT_OF(written); i++)
        ck_assert_uint_le(root_bytes_in(memory, size, written[i]), 16 * MB);

    ck_assert_int_eq(mappings_read(), OBSTACLE_NONE);
    for (const char *at = memory; at < memory + size; at += MB)
        ck_assert_int_eq(mappings_find((uintptr_t)at)->protection, protections[_i / 2]);
}
END_TEST

static long refuse(long *arguments)
{
    (void)arguments;
    return -EINVAL;
}

/* The second time, on a kernel that cannot be asked to try reading. */
START_TEST(what_lies_past_the_end_of_a_file_is_left_out)
{
    int file = memfd_create("short", 0);
    ck_assert(!ftruncate(file, 3 * PAGE));
    char *memory = map(MB, MAP_PRIVATE, file);
    memory[2 * PAGE] = 1;
    pretend_residence(1);
    if (_i) pretend(SYS_madvise, refuse);
    ck_assert_uint_lt(root_bytes_in(memory, MB, memory + 2 * PAGE), 4 * PAGE);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("strange_pages");
    TCase *all = suite_add_case(suite, "strange_pages");
    tcase_add_test(all, a_pagemap_of_zeros_is_not_believed);
    tcase_add_loop_test(all, a_reservation_is_not_read_whole, 0, 2 * COUNT_OF(protections));
    tcase_add_loop_test(all, what_lies_past_the_end_of_a_file_is_left_out, 0, 2);
    return suite;
}
