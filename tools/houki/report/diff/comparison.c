#include "tools/houki/report/diff/comparison.h"

#include "tools/houki/report/diff/matching.h"
#include "tools/houki/report/diff/pooling.h"
#include "tools/houki/report/diff/scope.h"
#include "tools/houki/report/memory.h"

#include <stdlib.h>

const char *const trend_names[] = {[GREW] = "grew",
                                   [APPEARED] = "appeared",
                                   [SHRANK] = "shrank",
                                   [WENT] = "went",
                                   [UNCHANGED] = "unchanged"};

int64_t growth_in_bytes(const struct amount amounts[SIDES])
{
    return (int64_t)(amounts[NEW].bytes - amounts[OLD].bytes);
}

int64_t growth_in_blocks(const struct amount amounts[SIDES])
{
    return (int64_t)(amounts[NEW].blocks - amounts[OLD].blocks);
}

enum trend change_trend(const struct change *change)
{
    if (!change->entries[OLD]) return APPEARED;
    if (!change->entries[NEW]) return WENT;
    int64_t growth = growth_in_bytes(change->amounts) ?: growth_in_blocks(change->amounts);
    return growth > 0 ? GREW : growth ? SHRANK : UNCHANGED;
}

const json_t *change_entry(const struct change *change)
{
    return change->entries[NEW] ?: change->entries[OLD];
}

static void add_items(struct pairing *pairing, int side, struct documents reports, const char *list)
{
    for (size_t i = 0; i < reports.count; i++) {
        const json_t *report = reports.items[i]->json, *entries = json_object_get(report, list);
        for (size_t j = 0; j < json_array_size(entries); j++) {
            const json_t *entry = json_array_get(entries, j);
            struct item item = {entry, report, side, entry_amount(entry), .place = pairing->count};
            if (json_is_object(entry)) APPEND(pairing->items, pairing->count) = item;
        }
    }
}

static void add_list(struct part *part, struct pairing *pairing, const struct documents kept[SIDES],
                     const char *list, const char *total)
{
    for (int side = OLD; side < SIDES; side++) {
        struct amount amount = findings_total(kept[side], total);
        part->totals[side].bytes += amount.bytes;
        part->totals[side].blocks += amount.blocks;
        if (part->extent == COMPARED_ENTRIES) add_items(pairing, side, kept[side], list);
    }
}

static bool is_same_process(const struct documents kept[SIDES])
{
    const json_t *old = kept[OLD].items[0]->json, *new = kept[NEW].items[0]->json;
    return field_number(old, "pid") && field_number(old, "pid") == field_number(new, "pid") &&
           (report_continues(new, old) || report_continues(old, new));
}

/* It leaves out a leak's kind: a block can turn from direct to indirect and be no change. */
static uint64_t by_identity(const struct item *item)
{
    return entry_identity(item->entry) | 1;
}

static void match(struct part *part, struct pairing *pairing, const struct documents kept[SIDES])
{
    size_t depth = scope_depth(part, pairing);
    for (size_t i = 0; depth && i < pairing->count; i++)
        pairing->items[i].entry = scope_cut_stack(pairing->items[i].entry, depth);
    pairing_merge(pairing, by_identity);
    pairing_join_sole(pairing, by_identity);
    const char *nameless = matching_by_stacks(pairing, is_same_process(kept));
    if (nameless)
        scope_note(part,
                   "%s has been rebuilt, and its frames lack names, so entries are matched by "
                   "their shape and may be wrong; compare builds with symbols",
                   nameless);
    matching_by_holders(pairing);
}

/* glibc's qsort keeps equals in their order. */
static int larger_growth_first(const void *left, const void *right)
{
    const struct change *a = left, *b = right;
    int64_t one = growth_in_bytes(a->amounts), other = growth_in_bytes(b->amounts);
    if (one == other) one = growth_in_blocks(a->amounts), other = growth_in_blocks(b->amounts);
    return (one < other) - (one > other);
}

static struct part compare_part(const struct side sides[SIDES], enum memory_kind kind)
{
    struct part part = {.kind = kind, .notes = memory_checked(json_array())};
    struct documents kept[SIDES] = {0};
    struct pairing pairing = {0};
    scope_settle(&part, sides, kept);
    if (part.extent && kind == MEMORY_LIVE) {
        add_list(&part, &pairing, kept, "reachable", "reachable");
    } else if (part.extent) {
        add_list(&part, &pairing, kept, "leaks", "leaked");
        add_list(&part, &pairing, kept, "baseline", "baseline");
    }
    if (pairing.count) match(&part, &pairing, kept);
    part.changes = pairing_finish(&pairing);
    pooling_cancel(&part.changes, part.totals);
    if (part.changes.count)
        qsort(part.changes.items, part.changes.count, sizeof(struct change), larger_growth_first);
    free(kept[OLD].items);
    free(kept[NEW].items);
    return part;
}

struct comparison comparison_make(const struct side files[SIDES], enum memory_kind kind)
{
    struct comparison result = {0};
    for (int side = OLD; side < SIDES; side++)
        result.sides[side] =
            (struct side){files[side].name, documents_last_reports(files[side].documents)};
    if (kind != MEMORY_LEAKED)
        result.parts[result.part_count++] = compare_part(result.sides, MEMORY_LIVE);
    if (kind != MEMORY_LIVE)
        result.parts[result.part_count++] = compare_part(result.sides, MEMORY_LEAKED);
    return result;
}
