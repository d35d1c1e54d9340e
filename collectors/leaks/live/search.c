#include "collectors/leaks/live/search.h"

#include "collectors/heap/digest.h"
#include "collectors/heap/size_class.h"
#include "collectors/leaks/exact_roots.h"
#include "collectors/leaks/ledger.h"
#include "collectors/leaks/live/progress.h"
#include "collectors/mark/pointers.h"
#include "collectors/records/records.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/linux/cgroup.h"
#include "stackscan/linux/system.h"

enum round { GLOBALS, THREADS, THE_REST, ROUNDS };

/* A slot's entry is one of these, or else its node plus FIRST_NODE. */
enum { NOT_FOUND, NOT_FOUND_BUT_HELD, FIRST_NODE };

static struct region entries = BLOCKS_ARRAY;
static struct region first_entries = BLOCKS_ARRAY; /* of each span, by its first unit */

struct search {
    struct live_graph *graph;
    struct pages *pages;
    bool keeps_edges, is_out_of_memory;
    size_t most_blocks;
    uint32_t scanned;      /* the node being scanned; all before it are done */
    uintptr_t block_start; /* of that node */
    enum round round;
    const struct root *root;
};

static uint32_t *entry_of(struct slot slot)
{
    const uint64_t *firsts = (const uint64_t *)first_entries.base;
    return (uint32_t *)entries.base + firsts[span_first_unit(slot.span)] + slot.index;
}

static bool is_live(struct slot slot)
{
    return slot_is_allocated(slot) && slot_is_marked(slot) && !slot_is_quarantined(slot);
}

/* Going past a cgroup's limit would get the program killed. */
static bool has_room_for(size_t blocks)
{
    enum { BYTES_FOR_EACH = 80, FEW = 1 << 16 };
    return blocks < FEW || cgroup_memory(CGROUP_OF_THIS_PROCESS, 0).room > blocks * BYTES_FOR_EACH;
}

static bool make_room(struct search *search)
{
    size_t slots = 0, blocks = 0;
    if (!region_grow(&first_entries, heap_unit_count() * sizeof(uint64_t))) return false;
    for (const struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        ((uint64_t *)first_entries.base)[span_first_unit(span)] = slots;
        slots += span->slot_count;
        for (unsigned word = 0; word < span_word_count(span); word++)
            blocks += __builtin_popcountll(span->bits[word].marked);
    }
    search->most_blocks = blocks;
    return blocks < NO_NODE / 2 && has_room_for(blocks) &&
           region_grow(&entries, slots * sizeof(uint32_t)) &&
           region_grow(&search->graph->blocks.nodes, blocks * sizeof(struct block)) &&
           region_grow(&search->graph->links, blocks * sizeof(struct link));
}

/* The entry of the live block that a pointer holds, or NULL. */
static uint32_t *entry_for(uintptr_t address)
{
    struct slot slot = slot_containing((void *)address);
    if (!is_live(slot)) return NULL;
    return address == (uintptr_t)slot_start(slot) || records_cover(address) ? entry_of(slot) : NULL;
}

static void add_node(struct live_graph *graph, uint32_t *entry, struct link link)
{
    *search_link(graph, graph->blocks.count) = link;
    *entry = graph->blocks.count++ + FIRST_NODE;
}

/* A vector has three pointers to one block. */
static void add_edge(struct search *search, uint32_t target)
{
    struct blocks *blocks = &search->graph->blocks;
    bool is_repeat = blocks->edge_count > blocks_at(blocks, search->scanned)->first_edge &&
                     blocks_target(blocks, blocks->edge_count - 1) == target;
    if (is_repeat || target == search->scanned) return;
    uint32_t *edge = region_element(&blocks->edges, blocks->edge_count, sizeof *edge);
    search->is_out_of_memory |= !edge || blocks->edge_count == UINT32_MAX;
    if (search->is_out_of_memory) return;
    *edge = target;
    blocks->edge_count++;
}

static void follow_pointer(uintptr_t address, const void *at, void *context)
{
    struct search *search = context;
    uint32_t *entry = entry_for(address);
    if (!entry) return;
    size_t offset = (uintptr_t)at - search->block_start;
    if (*entry < FIRST_NODE)
        add_node(search->graph, entry,
                 (struct link){address, search->scanned, offset < INT32_MAX ? offset : INT32_MAX});
    if (search->keeps_edges) add_edge(search, *entry - FIRST_NODE);
}

static void follow_pointers(uintptr_t start, uintptr_t end, void *search)
{
    pointers_each(start, end, follow_pointer, search);
}

static void scan_node(struct search *search)
{
    struct blocks *blocks = &search->graph->blocks;
    struct slot slot =
        slot_containing((void *)search_link(search->graph, search->scanned)->address);
    struct block_record record = records_read(slot);
    struct block *block = blocks_at(blocks, search->scanned);
    block->size = record.size;
    /* A block that is still being handed out may have an old one's record. */
    block->group = record.trace < ledger_count() ? record.trace : 0;
    block->first_edge = blocks->edge_count;
    search->block_start = (uintptr_t)slot_start(slot);
    if (!span_is_pointer_free(slot.span))
        slot_each_written(slot, search->pages, follow_pointers, search);
}

static void scan_all_found(struct search *search)
{
    enum { AHEAD = 8 };
    for (const uint32_t *count = &search->graph->blocks.count; search->scanned < *count;
         search->scanned++) {
        if (search->scanned + AHEAD < *count)
            __builtin_prefetch(
                (void *)search_link(search->graph, search->scanned + AHEAD)->address);
        progress_note(STAGE_SEARCH, STAGE_GROUPS, search->scanned, search->most_blocks);
        scan_node(search);
    }
}

static void add_root(struct search *search, uintptr_t address, uint32_t *entry,
                     struct root_word word)
{
    struct live_graph *graph = search->graph;
    if (*entry < FIRST_NODE) {
        struct root_word *room = region_element(&graph->roots, graph->root_count, sizeof *room);
        search->is_out_of_memory |= !room;
        if (!room) return;
        *room = word;
        add_node(graph, entry, (struct link){address, NO_NODE, graph->root_count++});
    }
    uint32_t node = *entry - FIRST_NODE;
    struct link *link = search_link(graph, node);
    blocks_at(&graph->blocks, node)->is_rooted = true;
    /* A stack is read from its innermost frame, and an outer one is more likely the owner. */
    if (search->round == THREADS && node >= search->scanned && address <= link->address) {
        link->address = address;
        *search_root(graph, link->at) = word;
    }
}

static enum round round_of(const struct root *root, const void *at)
{
    if (root->kind == ROOT_STACK || root->kind == ROOT_REGISTERS) return THREADS;
    return root->kind == ROOT_MEMORY && module_at((uintptr_t)at).map ? GLOBALS : THE_REST;
}

static void follow_root_pointer(uintptr_t address, const void *at, void *context)
{
    struct search *search = context;
    const struct root *root = search->root;
    uint32_t *entry = round_of(root, at) == search->round ? entry_for(address) : NULL;
    if (entry) add_root(search, address, entry, root_word_of(root, at));
}

static void follow_root(const struct root *root, void *search)
{
    ((struct search *)search)->root = root;
    pointers_each_in_root(root, follow_root_pointer, search);
}

static void note_held(uintptr_t address, const void *at, void *unused)
{
    (void)at, (void)unused;
    uint32_t *entry = entry_for(address);
    if (entry && *entry == NOT_FOUND) *entry = NOT_FOUND_BUT_HELD;
}

static void note_all_held(uintptr_t start, uintptr_t end, void *unused)
{
    pointers_each(start, end, note_held, unused);
}

static void note_held_by(struct search *search, struct slot slot)
{
    if (!span_is_pointer_free(slot.span))
        slot_each_written(slot, search->pages, note_all_held, NULL);
}

static void take_as_kept(struct search *search, struct slot slot)
{
    add_root(search, (uintptr_t)slot_start(slot), entry_of(slot), (struct root_word){0});
    scan_all_found(search);
}

static void each_not_found(struct search *search, uint32_t below,
                           void (*visit)(struct search *, struct slot))
{
    for (struct span *span = span_at_or_after(1); span; span = span_after(span))
        for (struct slot slot = {span, 0};
             slot_exists(slot) && search->graph->blocks.count < search->most_blocks; slot.index++)
            if (*entry_of(slot) < below && is_live(slot)) visit(search, slot);
}

/* What is marked and still not found is a keeper's. Its roots are the blocks that no other such
 * block points to, and then one of each cycle. */
static void find_kept(struct search *search)
{
    each_not_found(search, FIRST_NODE, note_held_by);
    each_not_found(search, NOT_FOUND_BUT_HELD, take_as_kept);
    each_not_found(search, FIRST_NODE, take_as_kept);
}

static void forget_entries(void)
{
    region_shrink(&entries, 0);
    region_shrink(&first_entries, 0);
}

enum obstacle search_live_heap(struct live_graph *graph, struct memory_view *view, bool keeps_edges)
{
    struct search search = {graph, &view->pages, .keeps_edges = keeps_edges};
    enum obstacle obstacle = make_room(&search) ? OBSTACLE_NONE : OBSTACLE_NO_MEMORY;
    for (; search.round < ROUNDS && !obstacle; search.round++) {
        obstacle = exact_roots_visit(view, follow_root, &search);
        scan_all_found(&search);
    }
    if (!obstacle) find_kept(&search);
    forget_entries();
    return obstacle ?: search.is_out_of_memory ? OBSTACLE_NO_MEMORY : OBSTACLE_NONE;
}

void search_forget_paths(struct live_graph *graph)
{
    region_shrink(&graph->links, 0);
    region_shrink(&graph->roots, 0);
    graph->root_count = 0;
}

/* A fault may have ended a search half way. */
void search_clear(struct live_graph *graph)
{
    forget_entries();
    search_forget_paths(graph);
    region_shrink(&graph->blocks.nodes, 0);
    region_shrink(&graph->blocks.edges, 0);
    graph->blocks.count = graph->blocks.edge_count = 0;
}
