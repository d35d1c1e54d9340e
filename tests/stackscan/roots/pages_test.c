#include "stackscan/roots/pages.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <string.h>
#include <sys/mman.h>
#include <sys/sysinfo.h>

enum { PAGE = 4096, PAGES = 3000 };

struct tally {
    char *memory;
    uintptr_t last_end;
    bool is_visited[PAGES];
};

static void note(uintptr_t start, uintptr_t end, void *context)
{
    struct tally *tally = context;
    ck_assert(start < end && start >= tally->last_end);
    tally->last_end = end;
    for (; start < end; start += PAGE)
        tally->is_visited[((char *)start - tally->memory) / PAGE] = true;
}

START_TEST(each_method_finds_the_written_pages)
{
    static struct tally tally;
    static bool is_written[PAGES];
    struct random random = {5};
    tally.memory =
        mmap(NULL, PAGES * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    madvise(tally.memory, PAGES * PAGE, MADV_NOHUGEPAGE);
    for (int i = 0; i < 600; i++) {
        size_t page = random_below(&random, PAGES);
        tally.memory[page * PAGE] = (char)(is_written[page] = true);
    }
    ck_assert_int_eq(mprotect(tally.memory, PAGES * PAGE / 2, PROT_NONE), 0);

    struct sysinfo system;
    ck_assert_int_eq(sysinfo(&system), 0);
    bool must_visit_all = _i == PAGES_ALL || (_i == PAGES_BY_RESIDENCE && system.totalswap);
    struct pages pages = pages_open();
    pages.method = _i;
    pages_each_written(&pages, MAPPING_ANONYMOUS, (uintptr_t)tally.memory,
                       (uintptr_t)tally.memory + PAGES * PAGE, note, &tally);
    for (int page = 0; page < PAGES; page++)
        ck_assert_int_eq(tally.is_visited[page], is_written[page] || must_visit_all);
}
END_TEST

static const struct {
    const char *line;
    enum mapping_kind kind;
    int protection;
} lines[] = {
    {"1000-3000 rw-p 00000000 00:00 0 ", MAPPING_ANONYMOUS, PROT_READ | PROT_WRITE},
    {"1000-3000 ---p 00000000 00:00 0", MAPPING_ANONYMOUS, PROT_NONE},
    {"1000-3000 r--p 00000000 00:00 0        [anon:mine]", MAPPING_ANONYMOUS, PROT_READ},
    {"1000-3000 r--p 00000000 00:00 0        [stack]", MAPPING_MAIN_STACK, PROT_READ},
    {"1000-3000 r-xp 00001000 fe:00 12       /a b/[stack]", MAPPING_PRIVATE_FILE,
     PROT_READ | PROT_EXEC},
    {"1000-3000 r--s 00000000 00:01 3        /dev/zero (deleted)", MAPPING_SHARED_MEMORY,
     PROT_READ},
    {"1000-3000 r--s 00000000 fe:00 3        /var/data", MAPPING_SHARED_FILE, PROT_READ},
    {"1000-3000 r--s 00000000 00:05 3        /dev/fb0", MAPPING_DEVICE, PROT_READ},
    {"1000-3000 r--p 00000000 00:00 0        [vvar]", MAPPING_DEVICE, PROT_READ},
};

START_TEST(mappings_are_told_apart)
{
    struct mapping mapping = mapping_parse(lines[_i].line);
    ck_assert(mapping.start == 0x1000 && mapping.end == 0x3000);
    ck_assert_int_eq(mapping.kind, lines[_i].kind);
    ck_assert_int_eq(mapping.protection, lines[_i].protection);

    /* A line that is cut anywhere is read no further than its end. */
    char *page = mmap(NULL, 2 * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    ck_assert_int_eq(mprotect(page + PAGE, PAGE, PROT_NONE), 0);
    for (size_t length = 0; length < strlen(lines[_i].line); length++)
        ck_assert_uint_le(
            mapping_parse(memcpy(page + PAGE - 1 - length, lines[_i].line, length)).end, 0x3000);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pages");
    TCase *all = suite_add_case(suite, "pages");
    tcase_add_loop_test(all, each_method_finds_the_written_pages, PAGES_BY_SCAN, PAGES_ALL + 1);
    tcase_add_loop_test(all, mappings_are_told_apart, 0, COUNT_OF(lines));
    return suite;
}
