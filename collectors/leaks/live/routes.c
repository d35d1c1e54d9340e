#include "collectors/leaks/live/routes.h"

#include "collectors/heap/size_class.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

enum {
    KEPT_REPEATS = 2,
    KEPT_LOOSE_REPEATS = 8, /* of the same offsets and size, in blocks of different traces */
    LONGEST_ROUTE = 100,
};

/* The end of a route. */
struct stop {
    uint32_t previous; /* 0 before the first */
    uint32_t node;
    uint64_t size;
    uint32_t at, to, from_trace, trace; /* of the pointer; `at` is ANY_OFFSET in an array */
    uint16_t length;
    bool is_after_gap;
    uint32_t described; /* in a first stop: a group that has its holder, plus one */
};

#define ANY_OFFSET UINT32_MAX
enum { NOT_ON_A_PATH, ON_A_PATH }; /* before a node has the number of its stop */

static struct region node_region = BLOCKS_ARRAY, stop_region = BLOCKS_ARRAY;
static struct region hop_region = {.limit = (size_t)64 << 30};
static size_t hop_bytes;

struct finder {
    struct groups *groups;
    const struct live_graph *graph;
    uint32_t *stops_of_nodes;
    uint32_t stop_count;
};

static struct stop *stop_at(uint32_t number)
{
    return (struct stop *)stop_region.base + number;
}

static uint32_t trace_of(const struct finder *finder, uint32_t node)
{
    return groups_at(finder->groups, blocks_at(&finder->graph->blocks, node)->group)->trace;
}

static uint64_t offset_in_block(uintptr_t address)
{
    return address - (uintptr_t)slot_start(slot_containing((void *)address));
}

static struct stop stop_for(const struct finder *finder, uint32_t node)
{
    const struct link *link = search_link(finder->graph, node);
    struct stop stop = {.node = node, .length = 1};
    if (link->parent == NO_NODE) return stop;
    stop.previous = finder->stops_of_nodes[link->parent];
    stop.length = stop_at(stop.previous)->length + 1;
    stop.at = blocks_at(&finder->graph->blocks, node)->is_alike ? ANY_OFFSET : link->at;
    stop.to = (uint32_t)offset_in_block(link->address);
    stop.from_trace = trace_of(finder, link->parent);
    stop.trace = trace_of(finder, node);
    stop.size = blocks_at(&finder->graph->blocks, node)->size;
    return stop;
}

/* The stop on its own route that this one repeats once too often, or 0. */
static uint32_t repeated_by(const struct stop *stop)
{
    uint32_t latest = 0, latest_loose = 0;
    int repeats = 0, loose_repeats = 0;
    for (uint32_t number = stop->previous; stop_at(number)->previous;
         number = stop_at(number)->previous) {
        const struct stop *earlier = stop_at(number);
        if (earlier->at != stop->at || earlier->to != stop->to) continue;
        if (earlier->size == stop->size) {
            latest_loose = latest_loose ?: number;
            if (++loose_repeats == KEPT_LOOSE_REPEATS) return latest_loose;
        }
        if (earlier->from_trace != stop->from_trace || earlier->trace != stop->trace) continue;
        latest = latest ?: number;
        if (++repeats == KEPT_REPEATS) return latest;
    }
    return 0;
}

static bool add_stop(struct finder *finder, uint32_t node)
{
    struct stop stop = stop_for(finder, node);
    if ((finder->stops_of_nodes[node] = repeated_by(&stop))) return true;
    if (stop.length > LONGEST_ROUTE) {
        for (; stop.length > LONGEST_ROUTE / 2; stop.length--)
            stop.previous = stop_at(stop.previous)->previous;
        stop.is_after_gap = true;
    }
    struct stop *room = region_element(&stop_region, ++finder->stop_count, sizeof stop);
    if (room) *room = stop;
    finder->stops_of_nodes[node] = finder->stop_count;
    return room;
}

/* A table of virtual functions is never writable. */
static location vtable_at(uintptr_t address, uint64_t room)
{
    struct slot slot = slot_containing((void *)address);
    if (address % sizeof(void *) || room < sizeof(void *) || span_is_pointer_free(slot.span) ||
        !system_can_read((void *)address))
        return 0;
    uintptr_t word = *(const uintptr_t *)address;
    const struct mapping *mapping = mappings_find(word);
    return mapping && !(mapping->protection & PROT_WRITE) && module_at(word).map ? location_of(word)
                                                                                 : 0;
}

static struct hop hop_for(const struct finder *finder, const struct stop *stop)
{
    const struct link *link = search_link(finder->graph, stop->node);
    const struct block *block = blocks_at(&finder->graph->blocks, stop->node);
    uint64_t to = offset_in_block(link->address);
    return (struct hop){.size = block->size,
                        .to = to,
                        .at = stop->previous ? link->at : 0,
                        .trace = trace_of(finder, stop->node),
                        .vtable = vtable_at(link->address, to < block->size ? block->size - to : 0),
                        .is_alike = block->is_alike,
                        .is_after_gap = stop->is_after_gap};
}

/* Describing a root may take a walk of its stack, so that is done once. */
static struct holder holder_of(const struct finder *finder, struct stop *first, uint32_t group)
{
    if (first->described) return groups_at(finder->groups, first->described - 1)->holder;
    first->described = group + 1;
    return holder_describe(
        *search_root(finder->graph, search_link(finder->graph, first->node)->at));
}

static bool write_route(const struct finder *finder, uint32_t number)
{
    struct live_group *group = groups_at(finder->groups, number);
    struct stop *stop = stop_at(finder->stops_of_nodes[group->typical]);
    struct hop *hops = region_take(&hop_region, &hop_bytes, stop->length * sizeof *hops);
    if (!hops) return false;
    group->route = hops;
    group->route_length = stop->length;
    for (;; stop = stop_at(stop->previous)) {
        hops[stop->length - 1] = hop_for(finder, stop);
        if (!stop->previous) break;
    }
    group->holder = holder_of(finder, stop, number);
    return true;
}

static void mark_path(const struct finder *finder, uint32_t node)
{
    for (; node != NO_NODE && finder->stops_of_nodes[node] == NOT_ON_A_PATH;
         node = search_link(finder->graph, node)->parent)
        finder->stops_of_nodes[node] = ON_A_PATH;
}

static void forget_stops(void)
{
    region_shrink(&node_region, 0);
    region_shrink(&stop_region, 0);
}

bool routes_find(struct groups *groups, const struct live_graph *graph,
                 bool (*is_wanted)(uint32_t trace))
{
    bool is_done = region_grow(&node_region, graph->blocks.count * sizeof(uint32_t)) &&
                   region_grow(&stop_region, sizeof(struct stop));
    struct finder finder = {groups, graph, (uint32_t *)node_region.base, 0};
    for (uint32_t i = 0; is_done && i < groups->count; i++)
        if (is_wanted(groups_at(groups, i)->trace))
            mark_path(&finder, groups_at(groups, i)->typical);
    for (uint32_t node = 0; is_done && node < graph->blocks.count; node++)
        if (finder.stops_of_nodes[node] == ON_A_PATH) is_done = add_stop(&finder, node);
    for (uint32_t i = 0; is_done && i < groups->count; i++)
        if (is_wanted(groups_at(groups, i)->trace)) is_done = write_route(&finder, i);
    forget_stops();
    return is_done;
}

void routes_clear(void)
{
    forget_stops();
    region_shrink(&hop_region, 0);
    hop_bytes = 0;
}
