#include "collectors/keep/finalizer_table.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

enum { BLOCKS = 20000, ROUNDS = 6 };

static struct finalizer_table table;
static char blocks[BLOCKS][16];
static void *contexts[BLOCKS]; /* the model: NULL for a block that has no entry */

static void assert_agrees(void)
{
    size_t count = 0, wrong = 0;
    for (size_t i = 0; i < BLOCKS; i++) {
        const struct finalizer *entry = finalizer_table_find(&table, blocks[i]);
        wrong += (entry ? entry->context : NULL) != contexts[i];
        count += contexts[i] != NULL;
    }
    ck_assert_uint_eq(wrong, 0);
    ck_assert_uint_eq(table.count, count);
}

/* Rounds that mostly add take turns with rounds that mostly remove, so the table changes size. */
START_TEST(it_behaves_as_a_map)
{
    struct random random = {_i};
    size_t capacity = 0;
    for (int round = 0; round < ROUNDS; round++) {
        bool is_growing = round % 2 == 0;
        for (size_t step = 1; step <= 5 * BLOCKS; step++) {
            size_t i = random_below(&random, BLOCKS);
            struct finalizer *entry = finalizer_table_find(&table, blocks[i]);
            contexts[i] = (random_below(&random, 50) != 0) == is_growing ? (void *)step : NULL;
            if (contexts[i])
                finalizer_table_put(&table,
                                    (struct finalizer){.block = blocks[i], .context = contexts[i]});
            else if (entry)
                finalizer_table_remove(&table, entry);
        }
        assert_agrees();
        ck_assert_int_eq(table.capacity > capacity, is_growing);
        capacity = table.capacity;
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("finalizer_table");
    tcase_add_loop_test(suite_add_case(suite, "finalizer_table"), it_behaves_as_a_map, 0, 4);
    return suite;
}
