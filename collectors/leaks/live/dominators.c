#include "collectors/leaks/live/dominators.h"

#include "collectors/leaks/live/progress.h"

/* Vertices are the blocks, numbered from 1 in the order of a depth-first search. Vertex 0 stands
 * for all the roots. Each has a pair of numbers, which are read together. */
union pair_of_vertex {
    struct { /* while it is on the search's path: its edges that are left */
        uint32_t next_edge, end_of_edges;
    };
    struct {
        uint32_t ancestor; /* its parent in the search, until paths are compressed */
        uint32_t best;     /* the lowest semidominator on the path up to that */
    };
    struct { /* in the tree of dominators */
        uint32_t depth, jump;
    };
    uint64_t retained;
};

/* The arrays serve in turn for several things. */
struct work {
    const struct blocks *blocks;
    uint32_t count; /* of vertices */
    union pair_of_vertex *pairs;
    union {
        uint32_t *nodes, *groups; /* of each vertex */
    };
    union {
        uint32_t *vertex_of_node, *path, *places;
    };
    union {
        uint32_t *predecessor_starts, *subtree_sizes;
    };
    union {
        uint32_t *semidominators, *in_order;
    };
    union {
        uint32_t *parents, *dominators;
    };
    struct batch { /* of 64 nodes; few enough to stay in the cache */
        uint64_t is_numbered;
        uint32_t first_edge, edge_count;
    } * batches;
    uint32_t *predecessors;
};

enum { NUMBER_ARRAYS = 5, AHEAD = 16 }; /* how far ahead memory is fetched */

static struct region vertex_region = {.limit = (size_t)128 << 30, .is_dense = true};
static struct region predecessor_region = BLOCKS_ARRAY, covered_region = BLOCKS_ARRAY;

static bool is_numbered(const struct work *work, uint32_t node)
{
    return work->batches[node / 64].is_numbered >> node % 64 & 1;
}

static uint32_t add_vertex(struct work *work, uint32_t node, uint32_t parent)
{
    uint32_t vertex = work->count++;
    const struct block *block = blocks_at(work->blocks, node);
    struct batch *batch = &work->batches[node / 64];
    /* A guess at where its edges are, so that they are fetched together with the block. */
    __builtin_prefetch((const uint32_t *)work->blocks->edges.base + batch->first_edge +
                       (uint64_t)batch->edge_count * (node % 64) / 64);
    batch->is_numbered |= UINT64_C(1) << node % 64;
    work->nodes[vertex] = node;
    work->parents[vertex] = parent;
    work->semidominators[vertex] = block->is_rooted ? 0 : parent;
    work->pairs[vertex].next_edge = block->first_edge;
    work->pairs[vertex].end_of_edges = blocks_end_of_edges(work->blocks, node);
    progress_note(STAGE_NUMBERING, STAGE_PREDECESSORS, vertex, work->blocks->count);
    return vertex;
}

/* On the way back, the vertices that come next are mostly those just below. */
static void number_from(struct work *work, uint32_t start)
{
    const uint32_t *edges = (const uint32_t *)work->blocks->edges.base;
    for (uint32_t vertex = add_vertex(work, start, 0); vertex;) {
        union pair_of_vertex *left = &work->pairs[vertex];
        while (left->next_edge < left->end_of_edges && is_numbered(work, edges[left->next_edge]))
            left->next_edge++;
        if (left->next_edge < left->end_of_edges) {
            vertex = add_vertex(work, edges[left->next_edge++], vertex);
        } else {
            vertex = work->parents[vertex];
            if (vertex > AHEAD) __builtin_prefetch(edges + work->pairs[vertex - AHEAD].next_edge);
        }
    }
}

static void number_vertices(struct work *work)
{
    const struct blocks *blocks = work->blocks;
    for (uint32_t node = 0; node < blocks->count; node += 64) {
        uint32_t first = blocks_at(blocks, node)->first_edge;
        work->batches[node / 64] =
            (struct batch){0, first, blocks_end_of_edges(blocks, node + 63) - first};
    }
    for (uint32_t node = 0; node < blocks->count; node++)
        if (blocks_at(blocks, node)->is_rooted && !is_numbered(work, node)) number_from(work, node);
    for (uint32_t vertex = 1; vertex < work->count; vertex++) {
        work->vertex_of_node[work->nodes[vertex]] = vertex;
        work->pairs[vertex].ancestor = work->parents[vertex];
    }
    uint32_t *edges = (uint32_t *)blocks->edges.base;
    for (uint32_t edge = 0; edge < blocks->edge_count; edge++)
        edges[edge] = work->vertex_of_node[edges[edge]];
}

/* An edge from a lower vertex is a candidate for the semidominator as it is. Only the others are
 * kept. The first pass counts them, and the second lists them, each vertex's from its end. */
static void pass_over_edges(struct work *work, bool lists)
{
    const struct blocks *blocks = work->blocks;
    for (uint32_t node = 0; node < blocks->count; node++) {
        uint32_t from = work->vertex_of_node[node], end = blocks_end_of_edges(blocks, node);
        for (uint32_t edge = blocks_at(blocks, node)->first_edge; edge < end; edge++) {
            uint32_t to = blocks_target(blocks, edge);
            uint32_t later =
                blocks->edge_count - edge > AHEAD ? blocks_target(blocks, edge + AHEAD) : 0;
            __builtin_prefetch(&work->predecessor_starts[later]);
            if (!lists) __builtin_prefetch(&work->semidominators[later]);
            if (from > to && lists) work->predecessors[--work->predecessor_starts[to]] = from;
            if (from > to && !lists) work->predecessor_starts[to]++;
            if (from < to && !lists && from < work->semidominators[to])
                work->semidominators[to] = from;
        }
        progress_note(STAGE_PREDECESSORS, STAGE_DOMINATORS, node + (lists ? blocks->count : 0),
                      2 * (uint64_t)blocks->count);
    }
}

static bool list_predecessors(struct work *work)
{
    uint32_t *starts = work->predecessor_starts;
    pass_over_edges(work, false);
    for (uint32_t vertex = 1; vertex <= work->count; vertex++) starts[vertex] += starts[vertex - 1];
    if (!region_grow(&predecessor_region, starts[work->count] * sizeof(uint32_t))) return false;
    work->predecessors = (uint32_t *)predecessor_region.base;
    pass_over_edges(work, true);
    return true;
}

/* The vertices above `current` are done, and count as linked to their parents. Returns the lowest
 * semidominator on the path from `start` up to the first that is not, and shortens that path. */
static uint32_t evaluate(struct work *work, uint32_t start, uint32_t current)
{
    union pair_of_vertex *pairs = work->pairs;
    uint32_t length = 0;
    for (uint32_t at = start; pairs[at].ancestor > current; at = pairs[at].ancestor)
        work->path[length++] = at;
    while (length--) {
        union pair_of_vertex *pair = &pairs[work->path[length]], above = pairs[pair->ancestor];
        if (above.best < pair->best) pair->best = above.best;
        pair->ancestor = above.ancestor;
    }
    return pairs[start].best;
}

/* The nearer an evaluation is, the more of its path has arrived. */
static void fetch_paths_ahead(const struct work *work, uint32_t index)
{
    enum { STEPS = 6, APART = 4 };
    for (uint32_t steps = 0; index >= STEPS * APART && steps < STEPS; steps++) {
        uint32_t vertex = work->predecessors[index - (STEPS - steps) * APART];
        for (uint32_t step = 0; step < steps; step++) vertex = work->pairs[vertex].ancestor;
        __builtin_prefetch(&work->pairs[vertex]);
    }
}

static void find_semidominators(struct work *work)
{
    for (uint32_t vertex = work->count - 1; vertex; vertex--) {
        uint32_t semi = work->semidominators[vertex];
        for (uint32_t i = work->predecessor_starts[vertex + 1];
             semi && i-- > work->predecessor_starts[vertex];) {
            fetch_paths_ahead(work, i);
            uint32_t found = evaluate(work, work->predecessors[i], vertex);
            if (found < semi) semi = found;
        }
        work->pairs[vertex].best = work->semidominators[vertex] = semi;
        progress_note(STAGE_DOMINATORS, STAGE_SUMS, work->count - vertex, work->count);
    }
}

/* A vertex's dominator is the nearest one of its parent that is not beyond its semidominator. Jumps
 * have the lengths of skew-binary numbers, so a climb takes O(log n). */
static void find_dominators(struct work *work)
{
    union pair_of_vertex *pairs = work->pairs;
    for (uint32_t vertex = 1; vertex < work->count; vertex++) {
        uint32_t semi = work->semidominators[vertex], above = work->parents[vertex];
        while (above > semi)
            above = pairs[above].jump > semi ? pairs[above].jump : work->dominators[above];
        work->dominators[vertex] = above;
        union pair_of_vertex near = pairs[above], far = pairs[near.jump];
        bool has_two_alike = near.depth - far.depth == far.depth - pairs[far.jump].depth;
        pairs[vertex].depth = near.depth + 1;
        pairs[vertex].jump = has_two_alike ? far.jump : above;
    }
}

/* Lists the vertices so that each is followed by all that it dominates. */
static void put_tree_in_order(struct work *work)
{
    for (uint32_t vertex = 0; vertex < work->count; vertex++) {
        work->pairs[vertex].retained =
            vertex ? blocks_at(work->blocks, work->nodes[vertex])->size : 0;
        work->subtree_sizes[vertex] = 1;
    }
    for (uint32_t vertex = work->count - 1; vertex; vertex--) {
        work->pairs[work->dominators[vertex]].retained += work->pairs[vertex].retained;
        work->subtree_sizes[work->dominators[vertex]] += work->subtree_sizes[vertex];
    }
    work->places[0] = 1; /* where the next child goes */
    for (uint32_t vertex = 1; vertex < work->count; vertex++) {
        uint32_t place = work->places[work->dominators[vertex]];
        work->places[work->dominators[vertex]] += work->subtree_sizes[vertex];
        work->in_order[place] = vertex;
        work->places[vertex] = place + 1;
    }
}

/* A block that another of its group dominates has been counted with that one. */
static void sum_by_group(struct work *work, uint64_t *sums, uint32_t *covered_until)
{
    put_tree_in_order(work);
    for (uint32_t vertex = 1; vertex < work->count; vertex++)
        work->groups[vertex] = blocks_at(work->blocks, work->nodes[vertex])->group;
    for (uint32_t place = 1; place < work->count; place++) {
        uint32_t vertex = work->in_order[place];
        uint32_t group = work->groups[vertex];
        progress_note(STAGE_SUMS, STAGE_END, place, work->count);
        if (place < covered_until[group]) continue;
        sums[group] += work->pairs[vertex].retained;
        covered_until[group] = place + work->subtree_sizes[vertex];
    }
}

static bool make_room(struct work *work, uint32_t group_count)
{
    size_t length = (size_t)work->blocks->count + 2, batches = length / 64 + 1;
    size_t each = sizeof *work->pairs + NUMBER_ARRAYS * sizeof(uint32_t);
    if (!region_grow(&covered_region, group_count * sizeof(uint32_t)) ||
        !region_grow(&vertex_region, length * each + batches * sizeof(struct batch)))
        return false;
    work->batches = (struct batch *)vertex_region.base;
    work->pairs = (union pair_of_vertex *)(work->batches + batches);
    uint32_t **arrays[NUMBER_ARRAYS] = {&work->nodes, &work->vertex_of_node, &work->parents,
                                        &work->predecessor_starts, &work->semidominators};
    for (size_t i = 0; i < NUMBER_ARRAYS; i++)
        *arrays[i] = (uint32_t *)(work->pairs + length) + i * length;
    return true;
}

bool dominators_sum_retained(struct blocks *blocks, uint64_t *sums, uint32_t group_count)
{
    struct work work = {.blocks = blocks, .count = 1};
    bool has_room = make_room(&work, group_count);
    if (has_room) number_vertices(&work);
    has_room = has_room && list_predecessors(&work);
    region_shrink(&blocks->edges, 0);
    if (has_room) {
        find_semidominators(&work);
        find_dominators(&work);
        sum_by_group(&work, sums, (uint32_t *)covered_region.base);
    }
    region_shrink(&vertex_region, 0);
    region_shrink(&predecessor_region, 0);
    region_shrink(&covered_region, 0);
    return has_room;
}
