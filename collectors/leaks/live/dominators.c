#include "collectors/leaks/live/dominators.h"

#include "collectors/leaks/live/progress.h"

#include <string.h>

/* Vertices are the blocks, numbered from 1 in the order of a depth-first search. Vertex 0 stands
 * for all the roots. What evaluation reads of a vertex is side by side. */
struct vertex {
    uint32_t ancestor; /* its parent in the search, until paths are compressed */
    uint32_t semi;     /* its semidominator */
    uint32_t best;     /* on the path up to the ancestor, the vertex with the lowest of those */
    uint32_t best_semi;
};

/* The arrays of numbers serve in turn for several things. */
struct work {
    const struct blocks *blocks;
    uint32_t count; /* of vertices */
    struct vertex *vertices;
    uint32_t *nodes; /* of each vertex */
    union {
        uint32_t *vertex_of_node, *path, *places;
    };
    union {
        uint32_t *next_edges, *predecessor_starts, *subtree_sizes;
    };
    union {
        uint32_t *buckets, *in_order;
    };
    uint32_t *dominators; /* until it is known, the next vertex in the same bucket */
    uint32_t *predecessors;
};

enum { NUMBER_ARRAYS = 5 };

static struct region vertex_region = {.limit = (size_t)128 << 30, .is_dense = true};
static struct region predecessor_region = BLOCKS_ARRAY, covered_region = BLOCKS_ARRAY;

static uint32_t add_vertex(struct work *work, uint32_t node, uint32_t parent)
{
    uint32_t vertex = work->count++;
    const struct block *block = blocks_at(work->blocks, node);
    work->vertex_of_node[node] = vertex;
    work->nodes[vertex] = node;
    work->next_edges[vertex] = block->first_edge;
    work->vertices[vertex] = (struct vertex){parent, block->is_rooted ? 0 : parent, .best = vertex};
    progress_note(STAGE_NUMBERING, STAGE_PREDECESSORS, vertex, work->blocks->count);
    return vertex;
}

static void number_from(struct work *work, uint32_t start)
{
    for (uint32_t vertex = add_vertex(work, start, 0); vertex;) {
        uint32_t end = blocks_end_of_edges(work->blocks, work->nodes[vertex]);
        uint32_t edge = work->next_edges[vertex];
        while (edge < end && work->vertex_of_node[blocks_target(work->blocks, edge)]) edge++;
        work->next_edges[vertex] = edge + 1;
        vertex = edge < end ? add_vertex(work, blocks_target(work->blocks, edge), vertex)
                            : work->vertices[vertex].ancestor;
    }
}

/* An edge from a lower vertex is a candidate for the semidominator as it is. Only the others are
 * kept. The first pass counts them, and the second lists them, each vertex's from its end. */
static void pass_over_edges(struct work *work, bool lists)
{
    const struct blocks *blocks = work->blocks;
    for (uint32_t node = 0; node < blocks->count; node++) {
        uint32_t from = work->vertex_of_node[node], end = blocks_end_of_edges(blocks, node);
        for (uint32_t edge = blocks_at(blocks, node)->first_edge; edge < end; edge++) {
            uint32_t to = work->vertex_of_node[blocks_target(blocks, edge)];
            if (from > to && lists) work->predecessors[--work->predecessor_starts[to]] = from;
            if (from > to && !lists) work->predecessor_starts[to]++;
            if (from < to && !lists && from < work->vertices[to].semi)
                work->vertices[to].semi = from;
        }
        progress_note(STAGE_PREDECESSORS, STAGE_DOMINATORS, node + (lists ? blocks->count : 0),
                      2 * (uint64_t)blocks->count);
    }
}

static bool list_predecessors(struct work *work)
{
    uint32_t *starts = work->predecessor_starts;
    memset(starts, 0, (work->count + 1) * sizeof *starts);
    pass_over_edges(work, false);
    for (uint32_t vertex = 1; vertex <= work->count; vertex++) starts[vertex] += starts[vertex - 1];
    if (!region_grow(&predecessor_region, starts[work->count] * sizeof(uint32_t))) return false;
    work->predecessors = (uint32_t *)predecessor_region.base;
    pass_over_edges(work, true);
    return true;
}

/* The vertices above `current` are done, and count as linked to their parents. Afterwards the
 * vertex's `best` is for the whole path up to the first that is not. */
static const struct vertex *evaluate(struct work *work, uint32_t start, uint32_t current)
{
    struct vertex *vertices = work->vertices;
    uint32_t length = 0;
    for (uint32_t at = start; vertices[at].ancestor > current; at = vertices[at].ancestor)
        work->path[length++] = at;
    while (length--) {
        struct vertex *vertex = &vertices[work->path[length]];
        const struct vertex *above = &vertices[vertex->ancestor];
        if (above->best_semi < vertex->best_semi) {
            vertex->best = above->best;
            vertex->best_semi = above->best_semi;
        }
        vertex->ancestor = above->ancestor;
    }
    return &vertices[start];
}

/* Each vertex in the bucket has `current` for its semidominator. That is its dominator too, or else
 * it has the same one as a vertex above it. */
static void empty_bucket(struct work *work, uint32_t current)
{
    for (uint32_t vertex = work->buckets[current], next; vertex; vertex = next) {
        const struct vertex *found = evaluate(work, vertex, current);
        next = work->dominators[vertex];
        work->dominators[vertex] = found->best_semi < current ? found->best : current;
    }
}

static void find_semidominator(struct work *work, uint32_t current)
{
    struct vertex *vertex = &work->vertices[current];
    for (uint32_t i = work->predecessor_starts[current];
         vertex->semi && i < work->predecessor_starts[current + 1]; i++) {
        uint32_t semi = evaluate(work, work->predecessors[i], current)->best_semi;
        if (semi < vertex->semi) vertex->semi = semi;
    }
    vertex->best_semi = vertex->semi;
    /* Nothing lies between a vertex and its parent, or above the roots. */
    if (vertex->semi == vertex->ancestor || !vertex->semi) {
        work->dominators[current] = vertex->semi;
        return;
    }
    work->dominators[current] = work->buckets[vertex->semi];
    work->buckets[vertex->semi] = current;
}

static void find_dominators(struct work *work)
{
    for (uint32_t vertex = work->count - 1; vertex; vertex--) {
        empty_bucket(work, vertex);
        find_semidominator(work, vertex);
        progress_note(STAGE_DOMINATORS, STAGE_SUMS, work->count - vertex, work->count);
    }
    for (uint32_t vertex = 1; vertex < work->count; vertex++)
        if (work->dominators[vertex] != work->vertices[vertex].semi)
            work->dominators[vertex] = work->dominators[work->dominators[vertex]];
}

/* Lists the vertices so that each is followed by all that it dominates. */
static void put_tree_in_order(struct work *work, uint64_t *retained)
{
    for (uint32_t vertex = 0; vertex < work->count; vertex++) {
        retained[vertex] = vertex ? blocks_at(work->blocks, work->nodes[vertex])->size : 0;
        work->subtree_sizes[vertex] = 1;
    }
    for (uint32_t vertex = work->count - 1; vertex; vertex--) {
        retained[work->dominators[vertex]] += retained[vertex];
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
    uint64_t *retained = (uint64_t *)work->vertices;
    put_tree_in_order(work, retained);
    for (uint32_t place = 1; place < work->count; place++) {
        uint32_t vertex = work->in_order[place];
        uint32_t group = blocks_at(work->blocks, work->nodes[vertex])->group;
        progress_note(STAGE_SUMS, STAGE_END, place, work->count);
        if (place < covered_until[group]) continue;
        sums[group] += retained[vertex];
        covered_until[group] = place + work->subtree_sizes[vertex];
    }
}

static bool make_room(struct work *work, uint32_t group_count)
{
    size_t length = (size_t)work->blocks->count + 2;
    if (!region_grow(&covered_region, group_count * sizeof(uint32_t)) ||
        !region_grow(&vertex_region,
                     length * (sizeof(struct vertex) + NUMBER_ARRAYS * sizeof(uint32_t))))
        return false;
    work->vertices = (struct vertex *)vertex_region.base;
    uint32_t **arrays[NUMBER_ARRAYS] = {&work->nodes, &work->vertex_of_node, &work->next_edges,
                                        &work->buckets, &work->dominators};
    for (size_t i = 0; i < NUMBER_ARRAYS; i++)
        *arrays[i] = (uint32_t *)(work->vertices + length) + i * length;
    return true;
}

bool dominators_sum_retained(struct blocks *blocks, uint64_t *sums, uint32_t group_count)
{
    struct work work = {.blocks = blocks, .count = 1};
    bool has_room = make_room(&work, group_count);
    for (uint32_t node = 0; has_room && node < blocks->count; node++)
        if (blocks_at(blocks, node)->is_rooted && !work.vertex_of_node[node])
            number_from(&work, node);
    has_room = has_room && list_predecessors(&work);
    region_shrink(&blocks->edges, 0);
    if (has_room) {
        find_dominators(&work);
        sum_by_group(&work, sums, (uint32_t *)covered_region.base);
    }
    region_shrink(&vertex_region, 0);
    region_shrink(&predecessor_region, 0);
    region_shrink(&covered_region, 0);
    return has_room;
}
