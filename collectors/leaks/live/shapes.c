#include "collectors/leaks/live/shapes.h"

#include "collectors/leaks/ledger.h"
#include "collectors/leaks/live/pairs.h"

enum {
    LEAST_ELEMENTS = 8,
    LEAST_ROOT_ELEMENTS = 64, /* a module has many unrelated globals */
    OUTSTANDING_SHARE = 4,
    MOST_SHAPES = 1 << 18,
    LONGEST_LOOP = 16,
};

/* A shape is a pair of the shape before it and an offset. These stand in for either. */
#define ANY_OFFSET UINT32_MAX
#define FROM_ROOT UINT32_MAX
#define FROM_AREA (UINT32_MAX - 1)

struct siblings {
    uint64_t weight;
    uint32_t count;
};

static struct region weight_region = BLOCKS_ARRAY, sibling_region = BLOCKS_ARRAY;
static struct pairs known = PAIRS_EMPTY;

/* The bytes that were found through each block, its own included. */
static void weigh(const struct live_graph *graph, uint64_t *weights)
{
    for (uint32_t node = graph->blocks.count; node--;) {
        uint32_t parent = search_link(graph, node)->parent;
        weights[node] += blocks_at(&graph->blocks, node)->size;
        if (parent != NO_NODE) weights[parent] += weights[node];
    }
}

static bool are_siblings(const struct live_graph *graph, uint32_t one, uint32_t other)
{
    const struct link *a = search_link(graph, one), *b = search_link(graph, other);
    if (a->parent != b->parent) return false;
    return a->parent != NO_NODE ||
           search_root(graph, a->at)->area == search_root(graph, b->at)->area;
}

/* One that leads to much more than the others is a field of its own after all. */
static void find_alike_among(struct live_graph *graph, uint32_t first, uint32_t end,
                             const uint64_t *weights)
{
    struct siblings *by_trace = (struct siblings *)sibling_region.base;
    uint32_t least =
        search_link(graph, first)->parent == NO_NODE ? LEAST_ROOT_ELEMENTS : LEAST_ELEMENTS;
    if (end - first < least) return;
    for (uint32_t node = first; node < end; node++) {
        struct siblings *siblings = &by_trace[blocks_at(&graph->blocks, node)->group];
        siblings->count++;
        siblings->weight += weights[node];
    }
    for (uint32_t node = first; node < end; node++) {
        struct block *block = blocks_at(&graph->blocks, node);
        const struct siblings *siblings = &by_trace[block->group];
        block->is_alike =
            siblings->count >= least && weights[node] * OUTSTANDING_SHARE <= siblings->weight;
    }
    for (uint32_t node = first; node < end; node++)
        by_trace[blocks_at(&graph->blocks, node)->group] = (struct siblings){0};
}

static bool find_alike(struct live_graph *graph)
{
    uint32_t count = graph->blocks.count;
    bool has_room = region_grow(&weight_region, count * sizeof(uint64_t)) &&
                    region_grow(&sibling_region, ledger_count() * sizeof(struct siblings));
    if (has_room) weigh(graph, (uint64_t *)weight_region.base);
    for (uint32_t first = 0, end = 1; has_room && first < count; first = end++) {
        while (end < count && are_siblings(graph, first, end)) end++;
        find_alike_among(graph, first, end, (const uint64_t *)weight_region.base);
    }
    region_shrink(&weight_region, 0);
    region_shrink(&sibling_region, 0);
    return has_room;
}

static bool is_at_root(uint32_t shape)
{
    return pairs_at(&known, shape).first >= FROM_AREA;
}

static uint32_t shape_numbered(struct pair pair, uint32_t otherwise)
{
    uint32_t shape = pairs_number(&known, pair, MOST_SHAPES);
    return shape == NO_PAIR ? otherwise : shape;
}

/* A loop shows by one offset twice running, or by two offsets that have come in this order before.
 */
static uint32_t shape_after(uint32_t parent, uint32_t offset)
{
    if (is_at_root(parent)) return shape_numbered((struct pair){parent, offset}, parent);
    uint32_t last = pairs_at(&known, parent).second, earlier = parent;
    if (offset == last) return parent;
    for (int i = 0; i < LONGEST_LOOP && !is_at_root(earlier); i++) {
        struct pair step = pairs_at(&known, earlier);
        if (step.second == offset && !is_at_root(step.first) &&
            pairs_at(&known, step.first).second == last)
            return earlier;
        earlier = step.first;
    }
    return shape_numbered((struct pair){parent, offset}, parent);
}

static uint32_t shape_of(const struct live_graph *graph, const uint32_t *shapes, uint32_t node)
{
    const struct link *link = search_link(graph, node);
    const struct block *block = blocks_at(&graph->blocks, node);
    if (link->parent == NO_NODE) {
        const struct root_word *root = search_root(graph, link->at);
        return shape_numbered(block->is_alike || !root->at ? (struct pair){FROM_AREA, root->area}
                                                           : (struct pair){FROM_ROOT, link->at},
                              0);
    }
    if (block->group == blocks_at(&graph->blocks, link->parent)->group) return shapes[link->parent];
    return shape_after(shapes[link->parent], block->is_alike ? ANY_OFFSET : link->at);
}

bool shapes_find(struct live_graph *graph, uint32_t *shapes)
{
    uint32_t count = graph->blocks.count;
    bool has_room =
        find_alike(graph) && pairs_open(&known, count < MOST_SHAPES ? count + 1 : MOST_SHAPES);
    if (has_room) shape_numbered((struct pair){FROM_ROOT, NO_NODE}, 0);
    for (uint32_t node = 0; has_room && node < count; node++)
        shapes[node] = shape_of(graph, shapes, node);
    pairs_close(&known);
    return has_room;
}
