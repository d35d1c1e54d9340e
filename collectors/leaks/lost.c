#include "collectors/leaks/lost.h"

#include "collectors/heap/digest.h"
#include "collectors/heap/size_class.h"
#include "collectors/heap/space.h"
#include "collectors/mark/pointers.h"
#include "collectors/records/records.h"

/* Beside each word of the object table's bits: which of its slots are nodes, and the number of the
 * first. Nodes are numbered in order of address, so that gives any block's number. */
struct numbering {
    uint64_t nodes;
    uint64_t first;
};

static struct region table = {.limit =
                                  LARGEST_HEAP / UNIT * WORDS_PER_UNIT * sizeof(struct numbering)};

static struct numbering *numbering_of(struct slot slot)
{
    return (struct numbering *)table.base + span_first_word(slot.span) + slot.index / WORD_BITS;
}

static void add_edge(uintptr_t address, const void *at, void *graph)
{
    (void)at;
    struct slot slot = slot_containing((void *)address);
    if (!slot_exists(slot) || slot_is_marked(slot) || !records_cover(address)) return;
    const struct numbering *numbering = numbering_of(slot);
    if (numbering->nodes & slot_bit(slot))
        graph_add_edge(graph, numbering->first +
                                  __builtin_popcountll(numbering->nodes & (slot_bit(slot) - 1)));
}

static void add_edges(uintptr_t start, uintptr_t end, void *graph)
{
    pointers_each(start, end, add_edge, graph);
}

static void number_nodes(void)
{
    uint64_t count = 0;
    for (struct slot slot = slot_next_unmarked((struct slot){0}); slot.span;
         slot = slot_next_unmarked(slot)) {
        if (records_read(slot).is_left_out) continue;
        struct numbering *numbering = numbering_of(slot);
        if (!numbering->nodes) numbering->first = count;
        numbering->nodes |= slot_bit(slot);
        count++;
    }
}

void lost_blocks_copy(struct graph *graph, struct pages *pages)
{
    region_shrink(&table, 0);
    if (!region_grow(&table,
                     (size_t)heap_unit_count() * WORDS_PER_UNIT * sizeof(struct numbering))) {
        graph->is_out_of_memory = true;
        return;
    }
    number_nodes();
    for (struct slot slot = slot_next_unmarked((struct slot){0}); slot.span;
         slot = slot_next_unmarked(slot)) {
        struct block_record record = records_read(slot);
        if (record.is_left_out) continue;
        graph_add_node(graph, record.trace, record.size);
        if (!span_is_pointer_free(slot.span)) slot_each_written(slot, pages, add_edges, graph);
    }
    region_shrink(&table, 0);
}
