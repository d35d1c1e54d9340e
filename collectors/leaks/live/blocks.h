/* Blocks and the pointers between them, as numbers. This is all that is left of the live heap once
 * the program runs again. */
#pragma once
#include "stackscan/linux/region.h"

#define NO_NODE UINT32_MAX

struct block {
    uint64_t size : 62;
    bool is_rooted : 1; /* a root points to it */
    bool is_alike : 1;  /* see struct hop */
    uint32_t group;     /* until there are groups, its trace */
    uint32_t first_edge;
};

struct blocks {
    struct region nodes; /* of struct block */
    struct region edges; /* of their numbers */
    uint32_t count, edge_count;
};

/* For an array with an element for each block or pointer. */
#define BLOCKS_ARRAY                                \
    {                                               \
        .limit = (size_t)64 << 30, .is_dense = true \
    }

static inline struct block *blocks_at(const struct blocks *blocks, uint32_t node)
{
    return (struct block *)blocks->nodes.base + node;
}

/* A node's edges end where those of the next begin. */
static inline uint32_t blocks_end_of_edges(const struct blocks *blocks, uint32_t node)
{
    return node + 1 < blocks->count ? blocks_at(blocks, node + 1)->first_edge : blocks->edge_count;
}

static inline uint32_t blocks_target(const struct blocks *blocks, uint32_t edge)
{
    return ((const uint32_t *)blocks->edges.base)[edge];
}
