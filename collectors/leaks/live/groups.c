#include "collectors/leaks/live/groups.h"

#include "collectors/leaks/live/pairs.h"
#include "collectors/leaks/live/progress.h"
#include "collectors/leaks/live/shapes.h"

enum { MOST_CLASSES = 1 << 20, MOST_SPLIT = 1000 };

struct class
{
    struct amount own;
    uint64_t passed; /* of its weight, in the search for its middle */
    uint32_t middle, group;
};

static struct region node_region = BLOCKS_ARRAY; /* each node's shape, and then its class */
static struct region class_region = {.limit = (size_t)64 << 30};
static struct region largest_region = {.limit = (size_t)16 << 30}; /* each group's largest class */
static struct pairs known = PAIRS_EMPTY;                           /* of a shape and a trace */

static struct class *class_at(uint32_t number)
{
    return (struct class *)class_region.base + number;
}

/* An empty block counts for something too. */
static uint64_t weight_of(struct amount amount)
{
    return amount.bytes + amount.blocks;
}

/* Beyond the usual limit there is room for one more class of each trace. */
static bool find_classes(const struct blocks *blocks, uint32_t *classes)
{
    size_t usual = blocks->count < MOST_CLASSES ? blocks->count : MOST_CLASSES;
    size_t most = usual + ledger_count();
    if (!pairs_open(&known, most) || !region_grow(&class_region, most * sizeof(struct class)))
        return false;
    for (uint32_t node = 0; node < blocks->count; node++) {
        const struct block *block = blocks_at(blocks, node);
        uint32_t class = pairs_number(&known, (struct pair){classes[node], block->group}, usual);
        if (class == NO_PAIR) class = pairs_number(&known, (struct pair){0, block->group}, most);
        amount_add(&class_at(class)->own, (struct amount){block->size, 1});
        classes[node] = class;
        progress_note(STAGE_GROUPS, STAGE_NUMBERING, node, blocks->count);
    }
    return true;
}

static void add_to_group(struct groups *groups, uint32_t number, bool is_apart)
{
    struct class *class = class_at(number);
    uint32_t trace = pairs_at(&known, number).second, own = 0;
    uint32_t *found = is_apart ? &own : (uint32_t *)groups->by_trace.base + trace;
    uint32_t *largest = (uint32_t *)largest_region.base;
    if (!*found) {
        largest[groups->count] = number;
        *found = ++groups->count;
    }
    class->group = *found - 1;
    groups_at(groups, class->group)->trace = trace;
    amount_add(&groups_at(groups, class->group)->own, class->own);
    if (weight_of(class->own) > weight_of(class_at(largest[class->group])->own))
        largest[class->group] = number;
}

static bool gather_classes(struct groups *groups, bool splits_traces)
{
    if (!region_grow(&groups->list, known.count * sizeof(struct live_group)) ||
        !region_grow(&groups->by_trace, ledger_count() * sizeof(uint32_t)) ||
        !region_grow(&largest_region, known.count * sizeof(uint32_t)))
        return false;
    uint64_t total = 0;
    for (uint32_t number = 0; number < known.count; number++) total += class_at(number)->own.bytes;
    uint64_t least = known.count > MOST_SPLIT ? total / MOST_SPLIT : 0;
    for (uint32_t number = 0; number < known.count; number++)
        add_to_group(groups, number, splits_traces && class_at(number)->own.bytes >= least);
    return true;
}

static void find_typical_blocks(struct groups *groups, struct blocks *blocks,
                                const uint32_t *classes)
{
    for (uint32_t node = 0; node < blocks->count; node++) {
        struct block *block = blocks_at(blocks, node);
        struct class *class = class_at(classes[node]);
        if (class->passed <= weight_of(class->own) / 2) class->middle = node;
        class->passed += weight_of((struct amount){block->size, 1});
        block->group = class->group;
    }
    for (uint32_t group = 0; group < groups->count; group++)
        groups_at(groups, group)->typical =
            class_at(((const uint32_t *)largest_region.base)[group])->middle;
}

bool groups_find(struct groups *groups, struct live_graph *graph, bool splits_traces)
{
    bool is_done = region_grow(&node_region, graph->blocks.count * sizeof(uint32_t));
    uint32_t *numbers = (uint32_t *)node_region.base;
    is_done = is_done && shapes_find(graph, numbers) && find_classes(&graph->blocks, numbers) &&
              gather_classes(groups, splits_traces);
    if (is_done) find_typical_blocks(groups, &graph->blocks, numbers);
    region_shrink(&node_region, 0);
    region_shrink(&class_region, 0);
    region_shrink(&largest_region, 0);
    pairs_close(&known);
    return is_done;
}

const struct live_group *groups_of_trace(const struct groups *groups, uint32_t trace)
{
    bool is_listed = trace < groups->by_trace.size / sizeof(uint32_t);
    uint32_t found = is_listed ? ((const uint32_t *)groups->by_trace.base)[trace] : 0;
    return found ? groups_at(groups, found - 1) : NULL;
}

void groups_clear(struct groups *groups)
{
    region_shrink(&groups->list, 0);
    region_shrink(&groups->by_trace, 0);
    groups->count = 0;
}
