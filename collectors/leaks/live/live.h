/* The live heap: who holds each block that is still reachable. For use inside world_enter.
 *
 * It is found in four passes, each about linear in blocks and pointers:
 *
 *   search.h      copies the marked blocks and their pointers into a graph, breadth first, so that
 *                 each block has a shortest path from a root;
 *   groups.h      sorts the blocks into groups, and picks a typical block of each;
 *   routes.h      writes down the path to that block, without its long repeats;
 *   dominators.h  finds what each group retains.
 *
 * Only offsets are found here. The command turns them into the names of fields. */
#pragma once
#include "collectors/leaks/ledger.h"
#include "collectors/leaks/live/holders.h"

/* One block on a route. */
struct hop {
    uint64_t size, to; /* `to` is where in the block the pointer leads */
    uint32_t at;       /* where in the block before it that pointer lies */
    uint32_t trace;
    location vtable;   /* what the word at `to` may be, if it leads into a module; or 0 */
    bool is_alike;     /* one of many such that the block before it holds, as in an array */
    bool is_after_gap; /* unlike hops were left out before it */
};

/* The blocks of one trace. Where traces stand for sizes, those of one size and holder. */
struct live_group {
    uint32_t trace;
    struct amount own;
    uint64_t retained_bytes;

    uint32_t typical; /* a node of the graph */
    struct holder holder;
    const struct hop *route;
    size_t route_length; /* 0 for a group that was not asked about */
};

enum live_extent {
    LIVE_OF_GROWING, /* only the routes of the traces that are growing */
    LIVE_WHOLE,
};

/* With the world stopped, inside memory_view_run, once the marks are complete. On an obstacle there
 * are no groups. */
enum obstacle live_find(struct memory_view *view, enum live_extent extent);

/* The rest, which needs no stop. */
enum obstacle live_find_retained(void);

/* The room that the blocks take, which is what mallinfo2 counts. */
uint64_t live_slot_bytes(void);

size_t live_group_count(void);
const struct live_group *live_group_at(size_t index);

/* Where stacks are recorded: the group of a trace, or NULL. */
const struct live_group *live_group_of(uint32_t trace);

/* Gives back all the memory. */
void live_clear(void);
