/* Heads, held and suppressed blocks in random graphs, against their transitive closure. */
#include "collectors/leaks/graph.h"
#include "collectors/records/stack_table.h"
#include "tests/support/random.h"
#include "tests/support/suite.h"

#include <string.h>

enum { NODES = 24, SUPPRESSED_TRACE = 1, PREFERRED_TRACES = 6 };

static bool leads_to[NODES][NODES];

static bool is_suppressed(uint32_t trace)
{
    return trace == SUPPRESSED_TRACE;
}

static enum node_rule rule_for(uint32_t trace)
{
    return is_suppressed(trace)       ? RULE_FOR_ALL
           : trace < PREFERRED_TRACES ? RULE_FOR_HEAD
                                      : RULE_NONE;
}

static void build(struct graph *graph, struct random *random)
{
    memset(leads_to, 0, sizeof leads_to);
    size_t density = 2 + random_below(random, 3);
    for (int from = 0; from < NODES; from++) {
        graph_add_node(graph, random_below(random, 30), 8);
        leads_to[from][from] = true;
        for (size_t edges = random_below(random, density); edges--;) {
            uint32_t to = random_below(random, NODES);
            graph_add_edge(graph, to);
            leads_to[from][to] = true;
        }
    }
    for (int via = 0; via < NODES; via++)
        for (int from = 0; from < NODES; from++)
            for (int to = 0; to < NODES; to++)
                leads_to[from][to] |= leads_to[from][via] && leads_to[via][to];
}

static bool is_right(const struct graph *graph, int index)
{
    const struct node *node = graph_node(graph, index);
    bool under_suppressed = false, has_outside_parent = false, has_preferred = false;
    int heads_in_cycle = 0;
    for (int other = 0; other < NODES; other++) {
        if (!leads_to[other][index]) continue;
        under_suppressed |= is_suppressed(graph_node(graph, other)->trace);
        has_outside_parent |= !leads_to[index][other];
        has_preferred |= rule_for(graph_node(graph, other)->trace) == RULE_FOR_HEAD;
        heads_in_cycle += leads_to[index][other] && graph_node(graph, other)->state == NODE_HEAD;
    }
    const struct node *owner = graph_node(graph, node->owner);
    if (!leads_to[node->owner][index]) return false;
    if (under_suppressed) return node->state == NODE_SUPPRESSED && is_suppressed(owner->trace);
    if (node->state == NODE_HEAD && has_preferred && rule_for(node->trace) != RULE_FOR_HEAD)
        return false;
    return owner->state == NODE_HEAD && heads_in_cycle == !has_outside_parent;
}

START_TEST(each_source_has_one_head)
{
    static struct graph graph = GRAPH_EMPTY;
    struct random random = {10};
    for (int round = 0; round < 1000; round++) {
        build(&graph, &random);
        ck_assert(graph_classify(&graph, rule_for));
        for (int index = 0; index < NODES; index++)
            ck_assert_msg(is_right(&graph, index), "round %d", round);
        graph_clear(&graph);
    }
}
END_TEST

START_TEST(equal_stacks_get_equal_numbers)
{
    enum { STACKS = 20000 };
    for (int pass = 0; pass < 2; pass++) {
        int wrong = 0;
        for (uint32_t i = 0; i < STACKS; i++) {
            location frames[] = {i / 4 % 50, i / 200, 0};
            uint32_t number =
                stack_table_intern(i & 2 ? ALLOCATOR_calloc : ALLOCATOR__Znwm, frames, 2 + i % 2);
            wrong +=
                number != i + 1 || stack_table_at(number)->depth != 2 + i % 2 ||
                stack_table_at(number)->frames[1] != i / 200 ||
                strcmp(trace_allocator(stack_table_at(number)), i & 2 ? "calloc" : "_Znwm") != 0;
        }
        ck_assert_int_eq(wrong, 0);
    }
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("graph");
    TCase *all = suite_add_case(suite, "graph");
    tcase_add_test(all, each_source_has_one_head);
    tcase_add_test(all, equal_stacks_get_equal_numbers);
    return suite;
}
