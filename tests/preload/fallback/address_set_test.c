#include "preload/fallback/address_set.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

static struct address_set set = {.nodes.limit = 1 << 30};

/* Addresses that differ in single bits, so that a bit which the set ignored would show. */
START_TEST(it_behaves_as_a_set)
{
    enum { LOWEST_BIT = 4, BITS = 43 };
    bool is_in[BITS + 1] = {0};
    struct random random = {_i};
    uintptr_t centre = random_next(&random) >> 21 << LOWEST_BIT;
    for (int round = 0; round < 5000; round++) {
        size_t pick = random_below(&random, BITS + 1);
        const void *address = (void *)(pick < BITS ? centre ^ 1UL << (LOWEST_BIT + pick) : centre);
        ck_assert_int_eq(address_set_contains(&set, address), is_in[pick]);
        bool adds = random_below(&random, 2);
        ck_assert(adds ? address_set_add(&set, address)
                       : address_set_remove(&set, address) == is_in[pick]);
        is_in[pick] = adds;
    }
}
END_TEST

START_TEST(impossible_addresses_are_never_in_it)
{
    ck_assert(address_set_add(&set, (void *)0x1000));
    ck_assert(!address_set_contains(&set, (void *)0x1008));
    ck_assert(!address_set_remove(&set, (void *)0x800000001000));
    ck_assert(address_set_contains(&set, (void *)0x1000));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("address_set");
    TCase *all = suite_add_case(suite, "address_set");
    tcase_add_loop_test(all, it_behaves_as_a_set, 0, 4);
    tcase_add_test(all, impossible_addresses_are_never_in_it);
    return suite;
}
