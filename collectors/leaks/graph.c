#include "collectors/leaks/graph.h"

void graph_add_node(struct graph *graph, uint32_t trace, uint64_t size)
{
    struct node *node = region_element(&graph->nodes, graph->node_count, sizeof *node);
    graph->is_out_of_memory |= !node || graph->node_count == UINT32_MAX;
    if (graph->is_out_of_memory) return;
    *node = (struct node){.size = size, .first_edge = graph->edge_count, .trace = trace};
    graph->node_count++;
}

void graph_add_edge(struct graph *graph, uint32_t target)
{
    uint32_t *edge = region_element(&graph->edges, graph->edge_count, sizeof *edge);
    graph->is_out_of_memory |= !edge;
    if (graph->is_out_of_memory) return;
    *edge = target;
    graph->edge_count++;
}

/* Moves `start`, and every node in state `from` that it leads to through such nodes, to `to`. */
static void claim(struct graph *graph, uint32_t start, enum node_state from, enum node_state to)
{
    const uint32_t *edges = (const uint32_t *)graph->edges.base;
    uint32_t *waiting = (uint32_t *)graph->work.base;
    size_t count = 0;
    graph_node(graph, start)->state = to;
    for (waiting[count++] = start; count;) {
        uint32_t index = waiting[--count];
        struct node *node = graph_node(graph, index);
        node->owner = start;
        uint64_t end = index + 1 < graph->node_count ? node[1].first_edge : graph->edge_count;
        for (uint64_t edge = node->first_edge; edge < end; edge++) {
            struct node *target = graph_node(graph, edges[edge]);
            if (target->state != from) continue;
            target->state = to;
            waiting[count++] = edges[edge];
        }
    }
}

static void find_candidates(struct graph *graph, enum node_rule rule)
{
    for (size_t i = 0; i < graph->node_count; i++) {
        struct node *node = graph_node(graph, i);
        if (node->state != NODE_NEW || node->rule != rule) continue;
        node->is_candidate = true;
        claim(graph, i, NODE_NEW, NODE_SEEN);
    }
}

static void find_heads(struct graph *graph, enum node_rule rule)
{
    for (size_t i = graph->node_count; i--;) {
        struct node *node = graph_node(graph, i);
        if (!node->is_candidate || node->state != NODE_SEEN || node->rule != rule) continue;
        claim(graph, i, NODE_SEEN, NODE_HELD);
        node->state = NODE_HEAD;
    }
}

/* A search starts at each node that no earlier search has reached. Such a candidate can be reached
 * only from later ones, and every cycle that nothing else leads to contains exactly one. So, going
 * backwards, a candidate that has not been reached by then is a head. */
bool graph_classify(struct graph *graph, enum node_rule (*rule_for)(uint32_t trace))
{
    if (graph->is_out_of_memory || !region_grow(&graph->work, graph->node_count * sizeof(uint32_t)))
        return false;
    for (size_t i = 0; i < graph->node_count; i++) {
        struct node *node = graph_node(graph, i);
        node->rule = rule_for(node->trace);
        if (node->state == NODE_NEW && node->rule == RULE_FOR_ALL)
            claim(graph, i, NODE_NEW, NODE_SUPPRESSED);
    }
    find_candidates(graph, RULE_FOR_HEAD);
    find_candidates(graph, RULE_NONE);
    find_heads(graph, RULE_NONE);
    find_heads(graph, RULE_FOR_HEAD);
    return true;
}

void graph_clear(struct graph *graph)
{
    region_shrink(&graph->nodes, 0);
    region_shrink(&graph->edges, 0);
    region_shrink(&graph->work, 0);
    graph->node_count = graph->edge_count = 0;
    graph->is_out_of_memory = false;
}
