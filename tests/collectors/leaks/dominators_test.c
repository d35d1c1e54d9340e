/* Retained sizes, against a model that takes each block out and looks at what is lost. */
#include "collectors/leaks/live/dominators.h"
#include "collectors/leaks/live/pairs.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <string.h>

enum { MOST_NODES = 90, MOST_GROUPS = MOST_NODES, GRAPHS = 400 };

static struct blocks blocks = {BLOCKS_ARRAY, BLOCKS_ARRAY, 0, 0};

static void add_node(uint64_t size, uint32_t group, bool is_rooted)
{
    struct block *block = region_element(&blocks.nodes, blocks.count++, sizeof *block);
    *block = (struct block){size, is_rooted, false, group, blocks.edge_count};
}

static void add_edge(uint32_t target)
{
    *(uint32_t *)region_element(&blocks.edges, blocks.edge_count++, sizeof target) = target;
}

static void reach_without(uint32_t removed, bool *is_reached)
{
    uint32_t waiting[MOST_NODES], count = 0;
    for (uint32_t node = 0; node < blocks.count; node++) {
        is_reached[node] = blocks_at(&blocks, node)->is_rooted && node != removed;
        if (is_reached[node]) waiting[count++] = node;
    }
    while (count) {
        uint32_t node = waiting[--count];
        for (uint32_t edge = blocks_at(&blocks, node)->first_edge;
             edge < blocks_end_of_edges(&blocks, node); edge++) {
            uint32_t target = blocks_target(&blocks, edge);
            if (target == removed || is_reached[target]) continue;
            is_reached[target] = true;
            waiting[count++] = target;
        }
    }
}

static uint64_t model_retained(uint32_t group)
{
    bool is_lost[MOST_NODES] = {0}, is_reached[MOST_NODES];
    uint64_t sum = 0;
    for (uint32_t removed = 0; removed < blocks.count; removed++) {
        if (blocks_at(&blocks, removed)->group != group) continue;
        reach_without(removed, is_reached);
        for (uint32_t node = 0; node < blocks.count; node++) is_lost[node] |= !is_reached[node];
    }
    for (uint32_t node = 0; node < blocks.count; node++)
        sum += is_lost[node] ? blocks_at(&blocks, node)->size : 0;
    return sum;
}

/* Edges that stay near make deep graphs. What no root leads to becomes a root. */
static void make_graph(struct random *random, uint32_t groups)
{
    uint32_t count = 1 + random_below(random, MOST_NODES), most_edges = 2 + random_below(random, 4);
    uint32_t reach = random_size(random, 7);
    blocks.count = blocks.edge_count = 0;
    for (uint32_t node = 0; node < count; node++) {
        add_node(random_below(random, UINT64_C(1) << 34), random_below(random, groups),
                 !random_below(random, 40));
        for (uint32_t left = random_below(random, most_edges + 1); left--;)
            add_edge((node + count * reach + random_below(random, reach + 2) - reach / 3) % count);
    }
    bool is_reached[MOST_NODES] = {0};
    for (uint32_t node = 0; node < count; node++) {
        reach_without(NO_NODE, is_reached);
        blocks_at(&blocks, node)->is_rooted |= !is_reached[node];
    }
}

START_TEST(random_graphs_agree_with_the_model)
{
    struct random random = {_i};
    for (int graph = 0; graph < GRAPHS; graph++) {
        uint32_t groups = graph % 2 ? MOST_GROUPS : 1 + random_below(&random, 8);
        uint64_t expected[MOST_GROUPS] = {0}, sums[MOST_GROUPS] = {0};
        make_graph(&random, groups);
        for (uint32_t group = 0; group < groups; group++) expected[group] = model_retained(group);
        ck_assert(dominators_sum_retained(&blocks, sums, groups));
        ck_assert_msg(!memcmp(sums, expected, sizeof sums), "seed %d, graph %d", _i, graph);
    }
}
END_TEST

/* A plain climb would take 10^11 steps here, and recursion would overflow. */
START_TEST(a_long_list_whose_items_are_also_in_a_table)
{
    enum { LENGTH = 500000, LINK = 0, ITEM, TABLE, GROUPS };
    for (uint32_t i = 0; i < LENGTH; i++) {
        add_node(16, LINK, !i);
        if (i + 1 < LENGTH) add_edge(i + 1);
        add_edge(LENGTH + i);
    }
    for (uint32_t i = 0; i < LENGTH; i++) add_node(100, ITEM, false);
    add_node(8, TABLE, true);
    for (uint32_t i = 1; i < LENGTH; i++) add_edge(LENGTH + i);
    uint64_t sums[GROUPS] = {0};
    ck_assert(dominators_sum_retained(&blocks, sums, GROUPS));
    ck_assert_uint_eq(sums[LINK], 16 * LENGTH + 100);
    ck_assert_uint_eq(sums[ITEM], (uint64_t)100 * LENGTH);
    ck_assert_uint_eq(sums[TABLE], 8);
}
END_TEST

START_TEST(pairs_are_numbered_as_they_are_met)
{
    enum { SIDE = 40, LIMIT = 1000 };
    static struct pairs pairs = PAIRS_EMPTY;
    struct random random = {1};
    uint32_t model[SIDE][SIDE], count = 0;
    memset(model, 0xff, sizeof model);
    ck_assert(pairs_open(&pairs, LIMIT));
    for (int i = 0; i < 8 * LIMIT; i++) {
        uint32_t first = random_below(&random, SIDE), second = random_below(&random, SIDE);
        if (model[first][second] == NO_PAIR && count < LIMIT) model[first][second] = count++;
        if (pairs_number(&pairs, (struct pair){~first, second}, LIMIT) != model[first][second])
            ck_abort_msg("step %d", i);
    }
    ck_assert_uint_eq(pairs.count, LIMIT);
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("dominators");
    TCase *all = suite_add_case(suite, "dominators");
    tcase_add_loop_test(all, random_graphs_agree_with_the_model, 0, 4);
    tcase_add_test(all, a_long_list_whose_items_are_also_in_a_table);
    tcase_add_test(all, pairs_are_numbered_as_they_are_met);
    return suite;
}
