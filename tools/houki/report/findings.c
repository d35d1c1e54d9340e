#include "tools/houki/report/findings.h"

#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#include <inttypes.h>
#include <stdlib.h>

/* A report's own entries are apart already, and stay so when it is the only one. */
struct gathering {
    json_t *places; /* from a hash to an index plus one; NULL for a single report */
    struct document *report;
};

static uint64_t hash_of(const json_t *entry)
{
    const json_t *stack = json_object_get(entry, "stack");
    uint64_t hash =
        hash_number(hash_text(0, field_string(entry, "kind")), field_number(entry, "size"));
    for (size_t i = 0, depth = stack_useful_depth(stack); i < depth; i++)
        hash = frame_hash(hash, json_array_get(stack, i), false);
    return hash;
}

/* `holder` numbers the list: 0 for the top one, or its finding's index plus one. */
static size_t place_for(struct gathering gathering, struct findings *list, size_t holder,
                        const json_t *entry)
{
    if (gathering.places) {
        char key[48];
        snprintf(key, sizeof key, "%zu %" PRIx64, holder, hash_of(entry));
        size_t known = field_number(gathering.places, key);
        if (known && known <= list->count) return known - 1;
        json_object_set_new(gathering.places, key, json_integer((json_int_t)list->count + 1));
    }
    APPEND(list->items, list->count) =
        (struct finding){.entry = entry, .stack = json_object_get(entry, "stack")};
    return list->count - 1;
}

static size_t add(struct gathering gathering, struct findings *list, size_t holder,
                  const json_t *entry)
{
    size_t place = place_for(gathering, list, holder, entry);
    struct finding *finding = &list->items[place];
    finding->own.bytes += field_number(entry, "bytes");
    finding->own.blocks += field_number(entry, "blocks");
    finding->fails_run |= !entry_is_excused(entry);
    finding->retained_bytes +=
        field_number(entry, "retained_bytes") ?: field_number(entry, "bytes");
    if (field_number(gathering.report->json, "sequence") > 1) {
        finding->fresh.bytes += field_number(entry, "new_bytes");
        finding->fresh.blocks += field_number(entry, "new_blocks");
    }
    struct documents *reports = &finding->reports;
    if (!reports->count || reports->items[reports->count - 1] != gathering.report)
        documents_add(reports, gathering.report);
    return place;
}

static bool is_held(const json_t *entries, const json_t *entry)
{
    const json_t *holder = json_array_get(entries, field_number(entry, "held_by"));
    return json_object_get(entry, "held_by") && field_is(holder, "kind", "direct") &&
           !json_object_get(holder, "held_by");
}

static void add_entries(struct gathering gathering, struct findings *all, const json_t *entries)
{
    size_t count = json_array_size(entries), *places = memory_array(count + 1, sizeof *places);
    for (size_t i = 0; i < count; i++)
        if (!is_held(entries, json_array_get(entries, i)))
            places[i] = add(gathering, all, 0, json_array_get(entries, i));
    for (size_t i = 0; all->count && i < count; i++) {
        const json_t *entry = json_array_get(entries, i);
        if (!is_held(entries, entry)) continue;
        size_t holder = places[field_number(entry, "held_by")];
        add(gathering, &all->items[holder].held, holder + 1, entry);
    }
    free(places);
}

/* glibc's qsort keeps equals in their order. */
static int larger_first(const void *left, const void *right)
{
    const struct finding *a = left, *b = right;
    return (a->retained_bytes < b->retained_bytes) - (a->retained_bytes > b->retained_bytes);
}

static void sort(struct findings findings)
{
    if (findings.count) qsort(findings.items, findings.count, sizeof *findings.items, larger_first);
}

struct findings findings_gather(struct documents reports, const char *list)
{
    struct findings all = {0};
    json_t *places = reports.count > 1 ? memory_checked(json_object()) : NULL;
    for (size_t i = 0; i < reports.count; i++)
        add_entries((struct gathering){places, reports.items[i]}, &all,
                    json_object_get(reports.items[i]->json, list));
    if (places) sort(all);
    for (size_t i = 0; places && i < all.count; i++) sort(all.items[i].held);
    json_decref(places);
    return all;
}

void findings_free(struct findings findings)
{
    for (size_t i = 0; i < findings.count; i++) {
        struct findings held = findings.items[i].held;
        for (size_t j = 0; j < held.count; j++) free(held.items[j].reports.items);
        free(held.items);
        free(findings.items[i].reports.items);
    }
    free(findings.items);
}

struct amount findings_total(struct documents reports, const char *name)
{
    char *bytes = memory_format("%s_bytes", name), *blocks = memory_format("%s_blocks", name);
    struct amount total = {0};
    for (size_t i = 0; i < reports.count; i++) {
        total.bytes += field_number(reports.items[i]->json, bytes);
        total.blocks += field_number(reports.items[i]->json, blocks);
    }
    free(bytes);
    free(blocks);
    return total;
}

bool entry_has_stack(const json_t *entry)
{
    return json_array_size(json_object_get(entry, "stack"));
}

/* With a build id the address says it all, whether or not the frame has been named. */
static uint64_t hash_address(uint64_t hash, const json_t *frame)
{
    const char *build = field_string(frame, "build_id");
    if (*build && json_is_true(json_object_get(frame, "inlined"))) return hash;
    hash = *build ? hash_text(hash, build) : frame_hash(hash, frame, false);
    return hash_number(hash, field_number(frame, "offset"));
}

uint64_t entry_identity(const json_t *entry)
{
    const json_t *stack = json_object_get(entry, "stack");
    if (!entry_has_stack(entry))
        return hash_number(hash_text(1, field_string(entry, "path")), field_number(entry, "size"));
    uint64_t hash = 0;
    for (size_t i = 0; i < json_array_size(stack); i++)
        hash = hash_address(hash, json_array_get(stack, i));
    return hash;
}

struct amount entry_amount(const json_t *entry)
{
    return (struct amount){field_number(entry, "bytes"), field_number(entry, "blocks")};
}

static const char *remark_on(const struct finding *finding)
{
    static const char *const remarks[][2] = {
        {"indirect", ", held by other leaks"},
        {"freed", ", judged lost and then freed"},
        {"resized", ", judged lost and then resized"},
        {"changed", ", judged lost and then changed"},
        {"held_again", ", judged lost and then held again"},
        {"past_end", ", held only by a pointer past the end"},
        {"unjoined_thread", ", of a thread that was never joined"},
    };
    if (!finding->fails_run) return ", held by suppressed leaks, which fails no run";
    for (size_t i = 0; i < sizeof remarks / sizeof *remarks; i++)
        if (field_is(finding->entry, "kind", remarks[i][0])) return remarks[i][1];
    return "";
}

void finding_print_amount(FILE *stream, const struct finding *finding)
{
    print_amount(stream, finding->own.bytes, finding->own.blocks);
    fputs(remark_on(finding), stream);
    if (finding->retained_bytes <= finding->own.bytes) return;
    fputs(", retaining ", stream);
    print_bytes(stream, finding->retained_bytes);
}
