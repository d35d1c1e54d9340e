#include "collectors/leaks/live/search.h"

#include "collectors/heap/digest.h"
#include "collectors/heap/size_class.h"
#include "collectors/leaks/exact_roots.h"
#include "collectors/leaks/ledger.h"
#include "collectors/leaks/live/frame_order.h"
#include "collectors/leaks/live/progress.h"
#include "collectors/mark/pointers.h"
#include "collectors/records/records.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/linux/cgroup.h"
#include "stackscan/linux/system.h"

enum { BYTES_FOR_A_BLOCK = 80 }; /* in the whole analysis, at most as a rule */

enum round { GLOBALS, THREADS, THE_REST, ROUNDS };

/* A slot's entry is one of these, or else its node plus FIRST_NODE. */
enum { NOT_LIVE, NOT_FOUND, NOT_FOUND_BUT_HELD, FIRST_NODE };

static struct region entries = BLOCKS_ARRAY;
static struct region first_entries = BLOCKS_ARRAY; /* of each span, by its first unit */

/* Nearly every step of the search would wait for memory. So blocks are fetched some way ahead, the
 * pointers in them wait in a batch while their entries are fetched, and the blocks' records are
 * read afterwards, in order of address. */
enum { BLOCKS_AHEAD = 16, BATCH = 64 };

struct search {
    struct live_graph *graph;
    struct pages *pages;
    bool keeps_edges, is_out_of_memory;
    size_t live_count;
    uint32_t scanned;      /* the node being scanned; all before it are done */
    uintptr_t block_start; /* of that node */
    uint32_t edges_begun;  /* the nodes before this one have their first edge */
    enum round round;
    const struct root *root;

    size_t waiting;
    struct pointer {
        struct link link;
        uint32_t *entry;
    } batch[BATCH];
};

static uint32_t *entry_of(struct slot slot)
{
    const uint64_t *firsts = (const uint64_t *)first_entries.base;
    return (uint32_t *)entries.base + firsts[span_first_unit(slot.span)] + slot.index;
}

/* Going past a cgroup's limit would get the program killed. */
static bool has_room_for(size_t bytes)
{
    enum { LITTLE = 4 << 20 };
    return bytes < LITTLE || cgroup_memory(CGROUP_OF_THIS_PROCESS, 0).room > bytes;
}

static void each_slot(struct search *search,
                      void (*visit)(struct search *, struct slot, uint32_t *))
{
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        uint32_t *first = entry_of((struct slot){span, 0});
        for (struct slot slot = {span, 0}; slot_exists(slot); slot.index++)
            visit(search, slot, first + slot.index);
    }
}

static void note_if_live(struct search *search, struct slot slot, uint32_t *entry)
{
    if (!slot_is_marked(slot) || !slot_is_allocated(slot) || slot_is_quarantined(slot)) return;
    *entry = NOT_FOUND;
    search->live_count++;
    search->graph->slot_bytes += slot.span->slot_size;
}

static bool make_room(struct search *search)
{
    size_t slots = 0;
    if (!region_grow(&first_entries, heap_unit_count() * sizeof(uint64_t))) return false;
    for (const struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        ((uint64_t *)first_entries.base)[span_first_unit(span)] = slots;
        slots += span->slot_count;
    }
    if (!has_room_for(slots * sizeof(uint32_t)) || !region_grow(&entries, slots * sizeof(uint32_t)))
        return false;
    each_slot(search, note_if_live);
    size_t blocks = search->live_count;
    return blocks < NO_NODE / 2 && has_room_for(blocks * BYTES_FOR_A_BLOCK) &&
           region_grow(&search->graph->blocks.nodes, blocks * sizeof(struct block)) &&
           region_grow(&search->graph->links, blocks * sizeof(struct link));
}

static uint32_t *entry_for(uintptr_t address)
{
    static uint32_t none = NOT_LIVE;
    struct slot slot = slot_containing((void *)address);
    return slot_exists(slot) ? entry_of(slot) : &none;
}

static void add_node(struct live_graph *graph, uint32_t *entry, struct link link)
{
    *search_link(graph, graph->blocks.count) = link;
    *entry = graph->blocks.count++ + FIRST_NODE;
}

static void begin_edges_before(struct search *search, uint32_t node)
{
    struct blocks *blocks = &search->graph->blocks;
    while (search->edges_begun < node)
        blocks_at(blocks, search->edges_begun++)->first_edge = blocks->edge_count;
}

/* A vector has three pointers to one block. */
static void add_edge(struct search *search, uint32_t from, uint32_t to)
{
    struct blocks *blocks = &search->graph->blocks;
    begin_edges_before(search, from + 1);
    bool is_repeat = blocks->edge_count > blocks_at(blocks, from)->first_edge &&
                     blocks_target(blocks, blocks->edge_count - 1) == to;
    if (is_repeat || to == from) return;
    uint32_t *edge = region_element(&blocks->edges, blocks->edge_count, sizeof *edge);
    search->is_out_of_memory |= !edge || blocks->edge_count == UINT32_MAX;
    if (search->is_out_of_memory) return;
    *edge = to;
    blocks->edge_count++;
}

static void follow_batch(struct search *search)
{
    for (const struct pointer *at = search->batch; at < search->batch + search->waiting; at++) {
        if (*at->entry == NOT_LIVE) continue;
        if (*at->entry < FIRST_NODE) add_node(search->graph, at->entry, at->link);
        if (search->keeps_edges) add_edge(search, at->link.parent, *at->entry - FIRST_NODE);
    }
    search->waiting = 0;
}

static void queue_pointer(uintptr_t address, const void *at, void *context)
{
    struct search *search = context;
    size_t offset = (uintptr_t)at - search->block_start;
    uint32_t *entry = entry_for(address);
    __builtin_prefetch(entry);
    if (search->waiting == BATCH) follow_batch(search);
    search->batch[search->waiting++] = (struct pointer){
        {address, search->scanned, offset < INT32_MAX ? offset : INT32_MAX}, entry};
}

static void queue_pointers(uintptr_t start, uintptr_t end, void *search)
{
    pointers_each(start, end, queue_pointer, search);
}

static void scan_all_found(struct search *search)
{
    const struct live_graph *graph = search->graph;
    for (; search->scanned < graph->blocks.count; search->scanned++) {
        if (search->scanned + BLOCKS_AHEAD < graph->blocks.count) {
            const char *ahead = (char *)search_link(graph, search->scanned + BLOCKS_AHEAD)->address;
            __builtin_prefetch(ahead);
            __builtin_prefetch(ahead + 63);
        }
        progress_note(STAGE_SEARCH, STAGE_GROUPS, search->scanned, search->live_count);
        struct slot slot = slot_containing((void *)search_link(graph, search->scanned)->address);
        search->block_start = (uintptr_t)slot_start(slot);
        if (!span_is_pointer_free(slot.span))
            slot_each_written(slot, search->pages, queue_pointers, search);
        if (search->scanned + 1 == graph->blocks.count) follow_batch(search);
    }
    begin_edges_before(search, graph->blocks.count);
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
    blocks_at(&graph->blocks, *entry - FIRST_NODE)->is_rooted = true;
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
    uint32_t *entry = entry_for(address);
    if (*entry == NOT_LIVE || round_of(root, at) != search->round) return;
    if (search->round != THREADS)
        add_root(search, address, entry, root_word_of(root, at));
    else if (!frame_order_add(address, root_word_of(root, at)))
        search->is_out_of_memory = true;
}

/* Of one frame's pointers to a block, one that leads further in is more likely a temporary. */
static void add_root_in_frame(struct search *search, const struct thread_pointer *pointer)
{
    uint32_t *entry = entry_for(pointer->address);
    add_root(search, pointer->address, entry, pointer->word);
    if (*entry < search->scanned + FIRST_NODE) return;
    struct link *link = search_link(search->graph, *entry - FIRST_NODE);
    if (pointer->address >= link->address) return;
    link->address = pointer->address;
    *search_root(search->graph, link->at) = pointer->word;
}

static void follow_frames(struct search *search)
{
    const struct thread_pointer *pointers;
    for (size_t count; (count = frame_order_take(&pointers)); scan_all_found(search))
        for (size_t i = 0; i < count; i++) add_root_in_frame(search, &pointers[i]);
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
    if (*entry == NOT_FOUND) *entry = NOT_FOUND_BUT_HELD;
}

static void note_all_held(uintptr_t start, uintptr_t end, void *unused)
{
    pointers_each(start, end, note_held, unused);
}

static void note_held_by(struct search *search, struct slot slot, uint32_t *entry)
{
    if (*entry != NOT_LIVE && *entry < FIRST_NODE && !span_is_pointer_free(slot.span))
        slot_each_written(slot, search->pages, note_all_held, NULL);
}

static void keep_if_not_found(struct search *search, struct slot slot, uint32_t *entry)
{
    if (*entry == NOT_LIVE || *entry >= FIRST_NODE) return;
    add_root(search, (uintptr_t)slot_start(slot), entry, (struct root_word){0});
    scan_all_found(search);
}

static void keep_if_not_held(struct search *search, struct slot slot, uint32_t *entry)
{
    if (*entry == NOT_FOUND) keep_if_not_found(search, slot, entry);
}

/* What is marked and still not found is a keeper's. Its roots are the blocks that no other such
 * block points to, and then one of each cycle. */
static void find_kept(struct search *search)
{
    each_slot(search, note_held_by);
    each_slot(search, keep_if_not_held);
    each_slot(search, keep_if_not_found);
}

/* A block that is still being handed out may have an old one's record. */
static void read_record(struct search *search, struct slot slot, uint32_t *entry)
{
    const struct blocks *blocks = &search->graph->blocks;
    if (slot.index + BLOCKS_AHEAD < slot.span->slot_count && entry[BLOCKS_AHEAD] >= FIRST_NODE)
        __builtin_prefetch(blocks_at(blocks, entry[BLOCKS_AHEAD] - FIRST_NODE));
    if (*entry < FIRST_NODE) return;
    struct block_record record = records_read(slot);
    struct block *block = blocks_at(blocks, *entry - FIRST_NODE);
    block->size = record.size;
    block->group = record.trace < ledger_count() ? record.trace : 0;
}

static void forget_entries(void)
{
    region_shrink(&entries, 0);
    region_shrink(&first_entries, 0);
    frame_order_clear();
}

enum obstacle search_live_heap(struct live_graph *graph, struct memory_view *view, bool keeps_edges)
{
    struct search search = {graph, &view->pages, .keeps_edges = keeps_edges};
    enum obstacle obstacle = make_room(&search) ? OBSTACLE_NONE : OBSTACLE_NO_MEMORY;
    for (; search.round < ROUNDS && !obstacle; search.round++) {
        obstacle = exact_roots_visit(view, follow_root, &search);
        if (search.round == THREADS) follow_frames(&search);
        scan_all_found(&search);
    }
    if (!obstacle && graph->blocks.count < search.live_count) find_kept(&search);
    if (!obstacle) each_slot(&search, read_record);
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
    graph->slot_bytes = 0;
}
