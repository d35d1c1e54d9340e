#include "collectors/leaks/check.h"

#include "collectors/heap/sweep.h"
#include "collectors/keep/table.h"
#include "collectors/leaks/exact_roots.h"
#include "collectors/leaks/live/live.h"
#include "collectors/leaks/lost.h"
#include "collectors/leaks/possible.h"
#include "collectors/records/records.h"

static struct marker marker = {.stack.limit = (size_t)64 << 30};
static struct graph graph = GRAPH_EMPTY;
static const struct heap_locked stopped;

static void mark_root(const struct root *root, void *unused)
{
    (void)unused;
    marker_scan_root(&marker, root);
}

static void tally_blocks(enum leak_kind kind_if_lost)
{
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        for (struct slot slot = {span, 0}; slot_exists(slot); slot.index++) {
            if (!slot_is_allocated(slot)) continue;
            struct block_record record = records_read(slot);
            /* A block that is still being handed out may have an old one's record, or none. */
            if (record.is_left_out || record.trace >= ledger_count()) continue;
            struct tally *tally = ledger_tally(record.trace);
            amount_add(slot_is_marked(slot) ? &tally->reachable : &tally->lost[kind_if_lost],
                       (struct amount){record.size, 1});
        }
    }
}

static bool is_anything_growing(void)
{
    for (uint32_t trace = 0; trace < ledger_count(); trace++)
        if (ledger_is_growing(trace)) return true;
    return false;
}

static enum obstacle find_lost(struct memory_view *view, void *argument)
{
    struct check *check = argument;
    exact_roots_skip_own_frames();
    sweep_start_marks_afresh(stopped);
    marker_begin(&marker, &view->pages);
    possible_put_off_end_pointers(&marker);
    keep_queue_roots(&(struct root_scan){&marker, view, .is_for_report = true});
    enum obstacle obstacle = exact_roots_visit(view, mark_root, NULL);
    if (obstacle) return obstacle;
    marker_drain(&marker);
    possible_follow_end_pointers(&marker);
    possible_count_unjoined_threads();

    tally_blocks(check->as_garbage ? LEAK_RECLAIMED : LEAK_INDIRECT);
    if (!check->as_garbage) lost_blocks_copy(&graph, &view->pages);
    if (check->lists_live_heap || is_anything_growing())
        check->live_obstacle =
            live_find(view, check->lists_live_heap ? LIVE_WHOLE : LIVE_OF_GROWING);
    return OBSTACLE_NONE;
}

enum obstacle check_find_events(void)
{
    graph_clear(&graph);
    live_clear();
    return ledger_open() ? OBSTACLE_NONE : OBSTACLE_NO_MEMORY;
}

enum obstacle check_find_lost(const struct world *world, struct check *check)
{
    if (check_find_events() || !marker_prepare(&marker)) return OBSTACLE_NO_MEMORY;
    if (!records_has_any() && !check->lists_live_heap) return OBSTACLE_NONE;

    enum obstacle obstacle = memory_view_run(world, find_lost, check);
    marker_end(&marker);
    return obstacle;
}

static enum node_rule rule_for(uint32_t trace)
{
    const struct tally *tally = ledger_tally(trace);
    return tally->rule ? RULE_FOR_ALL : tally->direct_rule ? RULE_FOR_HEAD : RULE_NONE;
}

static uint32_t rule_of_node(const struct node *node, const struct tally *owner)
{
    const struct tally *tally = ledger_tally(node->trace);
    if (node->state == NODE_SUPPRESSED) return tally->rule ?: owner->rule;
    return node->state == NODE_HEAD ? tally->direct_rule : tally->indirect_rule;
}

static void count_node(const struct node *node, void (*suppress)(uint32_t, struct amount))
{
    struct amount amount = {node->size, 1};
    uint32_t owner_trace = graph_node(&graph, node->owner)->trace;
    struct tally *tally = ledger_tally(node->trace), *owner = ledger_tally(owner_trace);
    uint32_t rule = rule_of_node(node, owner);
    if (rule) {
        suppress(rule, amount);
        return;
    }
    amount_add(&tally->lost[node->state == NODE_HEAD ? LEAK_DIRECT : LEAK_INDIRECT], amount);
    amount_add(owner->direct_rule ? &tally->excused : &owner->retained, amount);
    if (node->state == NODE_HELD && !owner->direct_rule) tally->held_by = owner_trace;
}

/* The blocks of events were never sorted into direct and indirect, so either rule will do. */
enum obstacle check_classify(void (*suppress)(uint32_t rule, struct amount amount))
{
    if (!graph_classify(&graph, rule_for)) return OBSTACLE_NO_MEMORY;
    for (uint32_t trace = 0; trace < ledger_count(); trace++) {
        struct tally *tally = ledger_tally(trace);
        tally->lost[LEAK_INDIRECT] = (struct amount){0};
        uint32_t rule = tally->rule ?: tally->direct_rule ?: tally->indirect_rule;
        for (int kind = LEAK_FIRST_EVENT; rule && kind < LEAK_KINDS; kind++) {
            suppress(rule, tally->lost[kind]);
            tally->lost[kind] = (struct amount){0};
        }
    }
    for (size_t i = 0; i < graph.node_count; i++) count_node(graph_node(&graph, i), suppress);
    graph_clear(&graph);
    return OBSTACLE_NONE;
}
