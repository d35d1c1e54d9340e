/* What sets each collector apart. */
#include "tests/collectors/exact/heaps.h"
#include "tests/support/random.h"

#include <stdlib.h>

enum { LIVE = 2000 };

static houki_value root;

static char *address_of(houki_value object)
{
    return houki_bytes(heap, object);
}

/* Pairs in a vector, in another order than that of their numbers, with garbage between them. */
static NOINLINE void scatter(size_t garbage_between)
{
    root = houki_new(heap, VECTOR, LIVE);
    for (long i = 0; i < LIVE; i++) {
        houki_set(heap, root, i * 7 % LIVE, make(PAIR, i, NULL, NULL));
        churn(garbage_between);
    }
}

static NOINLINE bool is_in_allocation_order(void)
{
    char *last = NULL;
    for (long i = 0; i < LIVE; i++) {
        houki_value pair = houki_get(heap, root, i * 7 % LIVE);
        if (!pair) continue;
        REQUIRE(number_of(pair) == i);
        if (address_of(pair) < last) return false;
        last = address_of(pair);
    }
    return true;
}

static const char *const order_keepers[] = {"ordered", "ordered:bit", "ordered:bitmap",
                                            "lisp2",   "cheney",      "two-finger"};

/* The last two show that the test can tell. */
START_TEST(allocation_order_is_kept)
{
    open_heap(order_keepers[_i], 0);
    scatter(8 * KB);
    for (size_t round = 0; round < 5; round++) {
        for (size_t i = round; i < LIVE; i += 11) houki_set(heap, root, i, NULL);
        churn(round * 2 * MB);
        COLLECT();
        ck_assert_int_eq(is_in_allocation_order(), _i < 4);
    }
}
END_TEST

static double work_of_a_collection(const char *collector, size_t scale)
{
    open_heap(collector, scale * 8 * MB);
    scatter(scale * 128);
    COLLECT();
    ck_assert_uint_eq(statistics().collections, 1);
    double work = (double)statistics().work;
    houki_heap_destroy(heap);
    return work;
}

START_TEST(ordered_does_the_same_work_in_ten_times_the_heap)
{
    for (int i = 0; i < 2; i++)
        ck_assert_double_eq_tol(work_of_a_collection(order_keepers[i], 10) /
                                    work_of_a_collection(order_keepers[i], 1),
                                1, 0.01);
    ck_assert_double_gt(work_of_a_collection("lisp2", 10), 5 * work_of_a_collection("lisp2", 1));
}
END_TEST

START_TEST(ordered_leaves_the_old_prefix_in_place)
{
    open_heap(order_keepers[_i], 0);
    scatter(0);
    houki_value old = houki_get(heap, root, 7);
    char *place = address_of(old);
    for (int round = 0; round < 4; round++) {
        churn(KB);
        houki_set(heap, old, 0, make(PAIR, round, old, NULL));
        char *young_place = address_of(houki_get(heap, old, 0));
        COLLECT();
        ck_assert_ptr_eq(address_of(old), place);
        ck_assert_ptr_ne(address_of(houki_get(heap, old, 0)), young_place);
        ck_assert_int_eq(number_of(houki_get(heap, old, 0)), round);
    }
}
END_TEST

static houki_value tree(int height) /* NOLINT(misc-no-recursion) */
{
    return height ? make(PAIR, height, tree(height - 1), tree(height - 1)) : NULL;
}

static NOINLINE void plant_tree(void)
{
    root = tree(14);
}

/* Of the steps on random ways down a tree, the share that end within `distance` bytes. */
static double share_of_short_steps(const char *collector, long distance, bool goes_left)
{
    struct random random = {1};
    size_t steps = 0, short_steps = 0;
    open_heap(collector, 0);
    plant_tree();
    COLLECT();
    for (int way = 0; way < 500; way++)
        for (houki_value child, node = root;
             (child = houki_get(heap, node, goes_left ? 0 : random_below(&random, 2)));
             node = child, steps++)
            short_steps += labs(address_of(child) - address_of(node)) <= distance;
    houki_heap_destroy(heap);
    return (double)short_steps / (double)steps;
}

START_TEST(the_copying_collectors_lay_out_a_tree_differently)
{
    ck_assert_double_gt(share_of_short_steps("depth-first", 32, true), 0.9);
    ck_assert_double_lt(share_of_short_steps("cheney", 32, true), 0.2);
    ck_assert_double_gt(share_of_short_steps("hierarchical", 4 * KB, false), 0.8);
    ck_assert_double_lt(share_of_short_steps("cheney", 4 * KB, false), 0.6);
}
END_TEST

START_TEST(two_finger_fills_the_first_hole_with_the_last_object)
{
    open_heap("two-finger", 0);
    scatter(0);
    char *hole = address_of(houki_get(heap, root, 7)),
         *next = address_of(houki_get(heap, root, 14));
    houki_set(heap, root, 7, NULL);
    COLLECT();
    ck_assert_ptr_eq(address_of(houki_get(heap, root, (LIVE - 1) * 7 % LIVE)), hole);
    ck_assert_ptr_eq(address_of(houki_get(heap, root, 14)), next);
}
END_TEST

/* One field of a large old vector points to young objects. */
static uint64_t work_of_minor_collections(const char *collector, bool writes)
{
    open_heap(collector, 0);
    root = houki_new(heap, VECTOR, 100000);
    COLLECT();
    uint64_t before = statistics().work;
    for (long round = 0; round < 8; round++) {
        if (writes) houki_set(heap, root, 77777, make(PAIR, round, NULL, NULL));
        churn(3 * MB);
        REQUIRE(!writes || number_of(houki_get(heap, root, 77777)) == round);
    }
    return statistics().work - before;
}

START_TEST(a_minor_collection_visits_only_what_was_written)
{
    ck_assert_uint_lt(work_of_minor_collections("generational", false), 10000);
    ck_assert_uint_gt(work_of_minor_collections("generational", true), 8 * 100000);
    ck_assert_uint_lt(work_of_minor_collections("generational:cards", true), 10000);
}
END_TEST

static NOINLINE void make_ring(int type, long length)
{
    houki_value first = root = make(type, 0, NULL, NULL);
    for (long i = 1; i < length; i++) root = make(type, i, NULL, root);
    houki_set(heap, first, 1, root);
}

static uint64_t most_work_in_a_pause(const char *collector, size_t live_bytes)
{
    open_heap(collector, 0);
    make_ring(PAIR, (long)live_bytes / 32);
    churn(2 * live_bytes);
    uint64_t work = statistics().max_work;
    houki_heap_destroy(heap);
    return work;
}

START_TEST(train_bounds_the_work_of_a_pause)
{
    uint64_t small = most_work_in_a_pause("train", 4 * MB);
    ck_assert_uint_lt(most_work_in_a_pause("train", 40 * MB), small + small / 10);
    ck_assert_uint_gt(most_work_in_a_pause("generational", 40 * MB), 5 * small);
}
END_TEST

START_TEST(train_passes_a_long_list_in_few_copies_and_keeps_up_with_large_garbage)
{
    enum { LIVE_BYTES = 48 * MB };
    open_heap("train", 0);
    make_ring(PAIR, LIVE_BYTES / 32);
    uint64_t before = statistics().work;
    COLLECT();
    ck_assert_uint_lt(statistics().work - before, 20 * LIVE_BYTES / sizeof(void *));
    for (int i = 0; i < 100; i++) {
        REQUIRE(houki_new(heap, BLOB, 4 * MB));
        ck_assert_uint_lt(statistics().used_bytes, 4 * LIVE_BYTES);
    }
}
END_TEST

START_TEST(a_ring_of_many_cars_goes_without_a_full_collection)
{
    enum { LENGTH = 50000 };
    open_heap(exact_collectors[_i], 0);
    make_ring(MORTAL, LENGTH);
    churn(8 * MB);
    ck_assert_uint_eq(deaths, 0);
    for (int round = 0; round < 200 && deaths < LENGTH; round++) {
        make_ring(PAIR, LENGTH);
        scrub();
        churn(4 * MB);
    }
    ck_assert_uint_eq(deaths, LENGTH);
}
END_TEST

static NOINLINE void hang_list(long length)
{
    root = make(PAIR, 0, NULL, NULL);
    for (long i = 0; i < length; i++)
        houki_set(heap, root, 0, make(MORTAL, i, NULL, houki_get(heap, root, 0)));
}

START_TEST(refcount_frees_at_the_store_and_deferred_waits)
{
    open_heap(_i ? "deferred-refcount" : "refcount", 0);
    hang_list(100);
    scrub();
    houki_set(heap, root, 0, NULL);
    ck_assert_uint_eq(deaths, _i ? 0 : 100);
    ck_assert_uint_eq(statistics().collections, 0);
    churn(2 * MB);
    ck_assert_uint_eq(deaths, 100);
}
END_TEST

START_TEST(a_handle_keeps_an_object_whose_count_is_zero)
{
    open_heap(_i ? "deferred-refcount" : "refcount", 0);
    hang_list(100);
    houki_value head = houki_get(heap, root, 0);
    houki_set(heap, root, 0, NULL);
    churn(4 * MB);
    ck_assert_uint_eq(deaths, 0);
    ck_assert_int_eq(number_of(head), 99);
}
END_TEST

START_TEST(deferred_refcount_collects_less_often_when_it_yields_little)
{
    open_heap("deferred-refcount", 0);
    make_ring(PAIR, MB);
    uint64_t while_growing = statistics().collections;
    churn(32 * MB);
    ck_assert_uint_lt(while_growing, (statistics().collections - while_growing) * 2 / 3);
}
END_TEST

/* Each level holds a list while it allocates, so what is live follows the stack. */
static NOINLINE long descend(int depth) /* NOLINT(misc-no-recursion) */
{
    houki_value list = NULL;
    for (int i = 0; i < 40; i++) list = make(PAIR, i, NULL, list);
    long sum = depth ? descend(depth - 1) : 0;
    churn(KB);
    return sum + number_of(list);
}

static double work_per_collection(const char *collector, const char *trigger)
{
    setenv("HOUKI_TRIGGER", trigger, true);
    open_heap(collector, 0);
    for (int round = 0; round < 400; round++) descend(100 + round % 50);
    return (double)statistics().work / (double)statistics().collections;
}

START_TEST(the_trigger_waits_for_a_short_stack)
{
    const char *collector = _i ? "ordered" : "cheney";
    ck_assert_double_lt(work_per_collection(collector, "stack"),
                        work_per_collection(collector, "volume") / 2);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("traits");
    TCase *all = suite_add_case(suite, "traits");
    tcase_add_loop_test(all, allocation_order_is_kept, 0, COUNT_OF(order_keepers));
    tcase_add_test(all, ordered_does_the_same_work_in_ten_times_the_heap);
    tcase_add_loop_test(all, ordered_leaves_the_old_prefix_in_place, 0, 3);
    tcase_add_test(all, the_copying_collectors_lay_out_a_tree_differently);
    tcase_add_test(all, two_finger_fills_the_first_hole_with_the_last_object);
    tcase_add_test(all, a_minor_collection_visits_only_what_was_written);
    tcase_add_test(all, train_bounds_the_work_of_a_pause);
    tcase_add_test(all, train_passes_a_long_list_in_few_copies_and_keeps_up_with_large_garbage);
    tcase_add_loop_test(all, a_ring_of_many_cars_goes_without_a_full_collection, 0,
                        EXACT_COLLECTORS);
    tcase_add_loop_test(all, refcount_frees_at_the_store_and_deferred_waits, 0, 2);
    tcase_add_loop_test(all, a_handle_keeps_an_object_whose_count_is_zero, 0, 2);
    tcase_add_test(all, deferred_refcount_collects_less_often_when_it_yields_little);
    tcase_add_loop_test(all, the_trigger_waits_for_a_short_stack, 0, 2);
    return suite;
}
