/* The lost blocks and the pointers between them, and which of them are the leaks proper.
 *
 * A lost block that no other lost block leads to is a head, and a lost cycle that nothing else
 * leads to has one. Every other lost block is counted under one head that leads to it, so retained
 * sizes add up to the total. All steps take time in proportion to blocks and pointers. */
#pragma once
#include "stackscan/linux/region.h"

enum node_state { NODE_NEW, NODE_SEEN, NODE_HEAD, NODE_HELD, NODE_SUPPRESSED };

struct node {
    uint64_t size;
    uint64_t first_edge;
    uint32_t trace;
    uint32_t owner; /* the node that it is counted under: a head, or a suppressed one */
    uint8_t state;
    uint8_t rule;
    bool is_candidate;
};

struct graph {
    struct region nodes, edges, work;
    size_t node_count, edge_count;
    bool is_out_of_memory;
};

#define GRAPH_EMPTY                                                        \
    {                                                                      \
        .nodes.limit = (size_t)128 << 30, .edges.limit = (size_t)64 << 30, \
        .work.limit = (size_t)16 << 30                                     \
    }

static inline struct node *graph_node(const struct graph *graph, size_t index)
{
    return (struct node *)graph->nodes.base + index;
}

/* Edges start at the node that was added last. */
void graph_add_node(struct graph *graph, uint32_t trace, uint64_t size);
void graph_add_edge(struct graph *graph, uint32_t target);

enum node_rule {
    RULE_NONE,
    RULE_FOR_HEAD, /* would suppress the node as a head, so a cycle takes it for its head */
    RULE_FOR_ALL,  /* suppresses the node and all that it leads to */
};

/* Gives each node its state and owner. False without memory. */
bool graph_classify(struct graph *graph, enum node_rule (*rule_for)(uint32_t trace));

/* Gives back its memory. */
void graph_clear(struct graph *graph);
