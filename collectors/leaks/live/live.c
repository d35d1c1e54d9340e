#include "collectors/leaks/live/live.h"

#include "collectors/leaks/live/dominators.h"
#include "collectors/leaks/live/groups.h"
#include "collectors/leaks/live/routes.h"

static struct live_graph graph = LIVE_GRAPH_EMPTY;
static struct groups groups = GROUPS_EMPTY;
static struct region sums = {.limit = (size_t)32 << 30};

static uint64_t slot_bytes;

static bool is_any(uint32_t trace)
{
    (void)trace;
    return true;
}

enum obstacle live_find(struct memory_view *view, enum live_extent extent)
{
    live_clear();
    enum obstacle obstacle = search_live_heap(&graph, view, extent == LIVE_WHOLE);
    if (!obstacle && !(groups_find(&groups, &graph, records.are_by_size) &&
                       routes_find(&groups, &graph, extent ? is_any : ledger_is_growing)))
        obstacle = OBSTACLE_NO_MEMORY;
    slot_bytes = graph.slot_bytes;
    search_forget_paths(&graph);
    if (obstacle) live_clear();
    return obstacle;
}

enum obstacle live_find_retained(void)
{
    bool is_done = region_grow(&sums, groups.count * sizeof(uint64_t)) &&
                   dominators_sum_retained(&graph.blocks, (uint64_t *)sums.base, groups.count);
    for (size_t i = 0; is_done && i < groups.count; i++)
        groups_at(&groups, i)->retained_bytes = ((const uint64_t *)sums.base)[i];
    region_shrink(&sums, 0);
    search_clear(&graph);
    return is_done ? OBSTACLE_NONE : OBSTACLE_NO_MEMORY;
}

uint64_t live_slot_bytes(void)
{
    return slot_bytes;
}

size_t live_group_count(void)
{
    return groups.count;
}

const struct live_group *live_group_at(size_t index)
{
    return groups_at(&groups, index);
}

const struct live_group *live_group_of(uint32_t trace)
{
    return groups_of_trace(&groups, trace);
}

void live_clear(void)
{
    search_clear(&graph);
    groups_clear(&groups);
    routes_clear();
}
