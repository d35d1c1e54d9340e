/* Copies the marked blocks into a graph, breadth first from the roots. With the world stopped.
 *
 * Nodes are numbered as they are found. So a block's parent, the one that led to it, has a lower
 * number, and the children of one block are neighbours. The globals are followed to their end
 * first, then each frame of the threads, then all else: a global says more than a thread that
 * happens to be looking at the same data, and a named thing more than a bare mapping. */
#pragma once
#include "collectors/leaks/live/blocks.h"
#include "collectors/leaks/live/holders.h"

/* How a block was found. */
struct link {
    uintptr_t address; /* the pointer, which may lead into the middle */
    uint32_t parent;   /* NO_NODE if a root led to it */
    uint32_t at;       /* where the pointer lies in the parent; or the number of the root */
};

struct live_graph {
    struct blocks blocks;
    struct region links; /* one for each block */
    struct region roots; /* of struct root_word */
    uint32_t root_count;
    uint64_t slot_bytes; /* of all the blocks */
};

#define LIVE_GRAPH_EMPTY                                                                   \
    {                                                                                      \
        .blocks.nodes = BLOCKS_ARRAY, .blocks.edges = BLOCKS_ARRAY, .links = BLOCKS_ARRAY, \
        .roots = BLOCKS_ARRAY                                                              \
    }

static inline struct link *search_link(const struct live_graph *graph, uint32_t node)
{
    return (struct link *)graph->links.base + node;
}

static inline struct root_word *search_root(const struct live_graph *graph, uint32_t number)
{
    return (struct root_word *)graph->roots.base + number;
}

/* Into an empty graph. Without `keeps_edges` it has only the links. */
enum obstacle search_live_heap(struct live_graph *graph, struct memory_view *view,
                               bool keeps_edges);

/* The first gives back the links and the roots, and the second all. */
void search_forget_paths(struct live_graph *graph);
void search_clear(struct live_graph *graph);
