/* Which bytes count as pointers, against a model that reads a word at every byte. */
#include "collectors/cycle/allocation.h"
#include "collectors/heap/heap.h"
#include "collectors/mark/odd_filter_x86_64.h"
#include "collectors/mark/pointers.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <string.h>
#include <sys/mman.h>

enum { PAGE = 4096, WORD = sizeof(uintptr_t), BLOCK_SIZE = 100 };

/* With nothing readable on either side. */
static char *lone_page(void)
{
    char *pages = mmap(NULL, 3 * (size_t)PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    ck_assert(!mprotect(pages + PAGE, PAGE, PROT_READ | PROT_WRITE));
    return pages + PAGE;
}

static uintptr_t new_block(void)
{
    return (uintptr_t)allocation_take(request_for(ALLOCATOR_malloc, BLOCK_SIZE, USE_ZEROED));
}

static void fill_randomly(struct random *random, char *page)
{
    for (uint64_t *word = (uint64_t *)page; word < (uint64_t *)(page + PAGE); word++)
        *word = random_next(random);
}

struct found {
    const char *page;
    uintptr_t at[PAGE];
};

static void note(uintptr_t address, const void *at, void *context)
{
    struct found *found = context;
    found->at[(const char *)at - found->page] = address;
}

static struct found *find_in(const char *page, size_t start, size_t end)
{
    static struct found found;
    memset(&found, 0, sizeof found);
    found.page = page;
    pointers_each((uintptr_t)page + start, (uintptr_t)page + end, note, &found);
    return &found;
}

static void start_heap(void)
{
    heap_start();
    heap.has_odd_pointers = true;
}

START_TEST(every_untagged_address_is_found_in_any_range)
{
    struct random random = {1};
    char *page = lone_page();
    start_heap();
    uintptr_t block = new_block();
    int wrong = 0, seen = 0;
    for (int round = 0; round < 3000; round++) {
        size_t size = WORD * (1 + random_below(&random, round % 4 ? 20 : PAGE / WORD));
        size_t start = round % 3 == 0   ? 0
                       : round % 3 == 1 ? PAGE - size
                                        : WORD * random_below(&random, (PAGE - size) / WORD + 1);
        memset(page, 0xee, PAGE);
        for (size_t count = random_below(&random, 3); count--;) {
            uintptr_t word = block + random_below(&random, BLOCK_SIZE);
            memcpy(page + start + random_below(&random, size - WORD + 1), &word, WORD);
        }
        const struct found *found = find_in(page, start, start + size);
        for (size_t at = start; at + WORD <= start + size; at++) {
            uintptr_t word;
            memcpy(&word, page + at, WORD);
            bool is_expected =
                heap_contains((void *)word) && slot_exists(slot_containing((void *)word));
            seen += is_expected;
            wrong += is_expected ? found->at[at] != word
                                 : found->at[at] && found->at[at] != (word & POINTER_ADDRESS_MASK);
        }
    }
    ck_assert_int_eq(wrong, 0);
    ck_assert_int_gt(seen, 2000);
}
END_TEST

START_TEST(a_shifted_address_is_found_in_any_word_of_any_range)
{
    char *page = lone_page();
    start_heap();
    uintptr_t block = new_block();
    int wrong = 0;
    for (size_t count = 1; count <= 20; count++) {
        for (size_t at = 0; at < count * WORD; at += WORD) {
            for (int shift = 1; shift <= 4; shift++) {
                *(uintptr_t *)(page + at) = block << shift | 1;
                wrong += find_in(page, 0, count * WORD)->at[at] != (shift < 4 ? block : 0);
            }
            *(uintptr_t *)(page + at) = block >> 30 << 32 | block % (1 << 30);
            wrong += find_in(page, 0, count * WORD)->at[at] != block;
            *(uintptr_t *)(page + at) = (block + WORD) << 1;
            wrong += find_in(page, 0, count * WORD)->at[at] != 0;
            *(uintptr_t *)(page + at) = 0;
        }
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

/* No test can make a heap of terabytes, so this asks the filter alone. */
START_TEST(the_filter_knows_both_ends_of_any_heap)
{
    struct random random = {2};
    char *page = lone_page();
    int wrong = 0;
    for (int round = 0; round < 20000; round++) {
        uintptr_t base = (UINT64_C(0x50) << 40) + random_below(&random, UINT64_C(1) << 42);
        size_t extent = 1 + random_size(&random, 40), size = WORD * (2 + round % 30);
        uintptr_t start = (uintptr_t)page + (round % 2 ? 0 : PAGE - size), end = start + size;
        size_t at = random_below(&random, size - WORD + 1);
        uintptr_t words[] = {base, base + extent - 1, base - (UINT64_C(1) << 32),
                             base + extent - 1 + (UINT64_C(1) << 32)};
        size_t pick = random_below(&random, COUNT_OF(words));
        uintptr_t tag = random_below(&random, 2), word = words[pick] | tag << 48;
        memset((void *)start, 0, size);
        memcpy((char *)start + at, &word, WORD);

        struct odd_filter filter = odd_filter_for(base, extent);
        uintptr_t last = start + at + 5, chunk = last - (last - start) % ODD_FILTER_CHUNK;
        bool is_odd = pick < 2 && (tag || at % WORD);
        wrong += (odd_filter_places(&filter, start, chunk, end) >> (last - chunk) & 1) != is_odd;
        wrong += is_odd && !odd_filter_suspects_long(&filter, start, end);
    }
    ck_assert_int_eq(wrong, 0);
}
END_TEST

static const struct {
    size_t at, offset;
    uintptr_t tag;
    bool is_amid_noise;
    int count;
    bool counts;
} odd[] = {
    {2048, 0, 0x1234, false, 1, true},  {2051, 0, 0x1234, false, 1, true},
    {2048, 0, 0x1234, true, 1, false},  {2051, 0, 0x1234, true, 1, false},
    {2048, 0, 0xfffc, true, 1, true},   {2048, 0, 0x0007, true, 1, true},
    {2048, 8, 0x0700, false, 1, true},  {2048, 8, 0x0700, true, 1, false},
    {2048, 8, 0x1234, false, 1, false}, {2051, 8, 0x0007, false, 1, false},
    {2051, 8, 0x1234, true, 2, false},  {2051, 8, 0x1234, true, 3, true},
    {2051, 0, 0, true, 1, true},        {2051, 8, 0, false, 1, true},
    {2051, 8, 0, true, 1, false},       {2051, 8, 0, true, 3, true},
    {0, 8, 0x1234, true, 3, true},      {PAGE - 24, 8, 0x1234, true, 3, true},
};

START_TEST(an_odd_pointer_needs_two_signs_or_company)
{
    char *page = lone_page();
    start_heap();
    uintptr_t address = new_block() + odd[_i].offset, word = address | odd[_i].tag << 48;
    if (odd[_i].is_amid_noise) fill_randomly(&(struct random){3}, page);
    for (int i = 0; i < odd[_i].count; i++)
        memcpy(page + odd[_i].at + (size_t)i * WORD, &word, WORD);
    ck_assert_uint_eq(find_in(page, 0, PAGE)->at[odd[_i].at], odd[_i].counts ? address : 0);

    heap.has_odd_pointers = false;
    ck_assert_uint_eq(find_in(page, 0, PAGE)->at[odd[_i].at], 0);
}
END_TEST

/* Even at a block's very start, which a stray word seldom hits. */
START_TEST(hardly_any_address_in_random_bytes_counts)
{
    enum { ROUNDS = 2000 };
    struct random random = {4};
    char *page = lone_page();
    start_heap();
    uintptr_t block = new_block();
    int counted = 0;
    for (int round = 0; round < ROUNDS; round++) {
        size_t at = random_below(&random, PAGE - WORD);
        fill_randomly(&random, page);
        memcpy(page + at, &block, 6);
        counted += find_in(page, 0, PAGE)->at[at] != 0;
    }
    ck_assert_int_lt(counted, ROUNDS / 100);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("pointers");
    TCase *all = suite_add_case(suite, "pointers");
    tcase_add_test(all, every_untagged_address_is_found_in_any_range);
    tcase_add_test(all, a_shifted_address_is_found_in_any_word_of_any_range);
    tcase_add_test(all, the_filter_knows_both_ends_of_any_heap);
    tcase_add_loop_test(all, an_odd_pointer_needs_two_signs_or_company, 0, COUNT_OF(odd));
    tcase_add_test(all, hardly_any_address_in_random_bytes_counts);
    return suite;
}
