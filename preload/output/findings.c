#include "preload/output/findings.h"

#include "collectors/leaks/live/live.h"
#include "collectors/records/stack_table.h"
#include "preload/names/suppressions.h"
#include "preload/names/symbols.h"
#include "stackscan/linux/region.h"

static struct region table = {.limit = (size_t)16 << 30};

static bool has_lost_blocks(const struct tally *tally)
{
    for (int kind = 0; kind < LEAK_KINDS; kind++)
        if (tally->lost[kind].blocks) return true;
    return false;
}

static bool is_of_interest(const struct findings *findings, uint32_t trace)
{
    const struct tally *tally = ledger_tally(trace);
    for (int kind = 0; findings->type == REPORT_LEAKS && kind < POSSIBLE_KINDS; kind++)
        if (tally->possible[kind].blocks) return true;
    return has_lost_blocks(tally) || ledger_is_growing(trace);
}

static void want_stack(uint32_t trace)
{
    for (size_t i = 0; i < stack_table_at(trace)->depth; i++)
        symbols_want(stack_table_at(trace)->frames[i], false);
}

static void want_route(const struct live_group *group)
{
    if (!group->route_length) return;
    want_stack(group->trace);
    for (size_t i = 0; i < group->route_length; i++) want_stack(group->route[i].trace);
    if (group->holder.kind != HOLDER_THREAD_STORAGE)
        symbols_want(group->holder.where, group->holder.kind == HOLDER_GLOBAL);
}

static bool name_stacks(const struct findings *findings)
{
    for (uint32_t trace = 0; trace < ledger_count(); trace++)
        if (is_of_interest(findings, trace)) want_stack(trace);
    for (size_t i = 0; i < live_group_count(); i++) want_route(live_group_at(i));
    return symbols_look_up();
}

static void match_rules(void)
{
    for (uint32_t rule = 1; rule <= suppressions_count(); rule++)
        suppressions_at(rule)->amount = (struct amount){0};
    for (uint32_t trace = 0; suppressions_count() && trace < ledger_count(); trace++) {
        struct tally *tally = ledger_tally(trace);
        if (!has_lost_blocks(tally)) continue;
        const struct trace *stack = stack_table_at(trace);
        tally->rule = suppressions_find_line(stack);
        if (tally->rule) continue;
        tally->direct_rule = suppressions_find_entry(stack, SUPPRESS_DEFINITE);
        tally->indirect_rule = suppressions_find_entry(stack, SUPPRESS_INDIRECT);
    }
}

static uint32_t any_rule(uint32_t trace, unsigned kinds)
{
    const struct trace *stack = stack_table_at(trace);
    return suppressions_find_line(stack) ?: suppressions_find_entry(stack, kinds);
}

static void count_suppressed(uint32_t rule, struct amount amount)
{
    amount_add(&suppressions_at(rule)->amount, amount);
}

static bool comes_before(const struct finding *a, const struct finding *b)
{
    if (a->kind != b->kind) return a->kind < b->kind;
    return a->rank != b->rank ? a->rank > b->rank : a->trace < b->trace;
}

static void sift_down(struct finding *items, size_t parent, size_t count)
{
    struct finding item = items[parent];
    for (size_t child; (child = 2 * parent + 1) < count; parent = child) {
        child += child + 1 < count && comes_before(&items[child], &items[child + 1]);
        if (!comes_before(&item, &items[child])) break;
        items[parent] = items[child];
    }
    items[parent] = item;
}

/* Heapsort, because qsort allocates. */
static void sort(struct finding *items, size_t count)
{
    for (size_t i = count / 2; i--;) sift_down(items, i, count);
    while (count-- > 1) {
        struct finding last = items[0];
        items[0] = items[count];
        items[count] = last;
        sift_down(items, 0, count);
    }
}

static void list_leaks(struct findings *findings, struct finding *leaks)
{
    for (uint32_t trace = 0; trace < ledger_count(); trace++) {
        const struct tally *tally = ledger_tally(trace);
        for (enum leak_kind kind = 0; kind < LEAK_KINDS; kind++) {
            if (!tally->lost[kind].blocks) continue;
            uint64_t rank = kind == LEAK_DIRECT ? tally->retained.bytes : tally->lost[kind].bytes;
            leaks[findings->leak_count++] = (struct finding){trace, kind, rank};
            amount_add(&findings->leaked, tally->lost[kind]);
            amount_add(&findings->new_leaks, ledger_new(trace, kind));
        }
        amount_add(&findings->excused, tally->excused);
    }
    sort(leaks, findings->leak_count);
    for (size_t i = 0; i < findings->leak_count && leaks[i].kind == LEAK_DIRECT; i++)
        ledger_tally(leaks[i].trace)->position = i;
    findings->leaks = leaks;
}

static void list_growing(struct findings *findings, struct finding *growing)
{
    for (uint32_t trace = 0; trace < ledger_count(); trace++) {
        if (!ledger_is_growing(trace) || any_rule(trace, SUPPRESS_REACHABLE)) continue;
        uint64_t growth =
            ledger_tally(trace)->reachable.bytes - ledger_history(trace)->reachable_bytes;
        growing[findings->growing_count++] = (struct finding){trace, LEAK_DIRECT, growth};
    }
    sort(growing, findings->growing_count);
    findings->growing = growing;
}

static void list_live(struct findings *findings, struct finding *live)
{
    for (uint32_t i = 0; i < live_group_count(); i++) {
        live[findings->live_count++] = (struct finding){i, 0, live_group_at(i)->retained_bytes};
        amount_add(&findings->reachable, live_group_at(i)->own);
    }
    sort(live, findings->live_count);
    findings->live = live;
}

bool findings_have_live_heap(const struct findings *findings)
{
    return findings->check.lists_live_heap && !findings->check.live_obstacle && !findings->obstacle;
}

/* To Valgrind, a block with only a pointer past its end is definitely lost. */
static void list_possible(struct findings *findings, struct finding *possible)
{
    static const unsigned kinds[POSSIBLE_KINDS] = {
        [POSSIBLE_PAST_END] = SUPPRESS_POSSIBLE | SUPPRESS_DEFINITE,
        [POSSIBLE_UNJOINED_THREAD] = SUPPRESS_POSSIBLE,
    };
    for (uint32_t trace = 0; trace < ledger_count(); trace++) {
        for (enum possible_kind kind = 0; kind < POSSIBLE_KINDS; kind++) {
            struct amount amount = ledger_tally(trace)->possible[kind];
            if (!amount.blocks) continue;
            uint32_t rule = any_rule(trace, kinds[kind]);
            amount_add(rule ? &suppressions_at(rule)->amount : &findings->possibly_leaked, amount);
            if (!rule)
                possible[findings->possible_count++] = (struct finding){trace, kind, amount.bytes};
        }
    }
    sort(possible, findings->possible_count);
    findings->possible = possible;
}

void findings_complete(struct findings *findings)
{
    if (findings->obstacle) return;
    if (findings_have_live_heap(findings)) findings->check.live_obstacle = live_find_retained();
    findings->has_names = name_stacks(findings);
    match_rules();
    findings->obstacle = check_classify(count_suppressed);
    size_t most_for_each = LEAK_KINDS + 1 + POSSIBLE_KINDS;
    if (!region_grow(&table, (most_for_each * ledger_count() + live_group_count()) *
                                 sizeof(struct finding)))
        findings->obstacle = OBSTACLE_NO_MEMORY;
    if (findings->obstacle) return;

    struct finding *room = (struct finding *)table.base;
    if (findings_have_live_heap(findings)) list_live(findings, room);
    room += findings->live_count;
    list_leaks(findings, room);
    list_growing(findings, room + findings->leak_count);
    if (findings->type == REPORT_LEAKS)
        list_possible(findings, room + findings->leak_count + findings->growing_count);
    for (uint32_t rule = 1; rule <= suppressions_count(); rule++)
        amount_add(&findings->suppressed, suppressions_at(rule)->amount);
}

const char *finding_kind_name(enum leak_kind kind)
{
    static const char names[LEAK_KINDS][12] = {"direct",  "indirect", "reclaimed", "freed",
                                               "resized", "changed",  "held_again"};
    return names[kind];
}

const char *finding_possible_name(enum possible_kind kind)
{
    return kind == POSSIBLE_PAST_END ? "past_end" : "unjoined_thread";
}
