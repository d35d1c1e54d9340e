/* A comparison as one JSON document. */
#include "tools/houki/report/diff/writers.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/unicode.h"

#define FIELDS(...) ((const char *const[]){__VA_ARGS__, NULL})

static void copy_fields(json_t *to, const json_t *from, const char *const *names)
{
    for (; *names; names++)
        if (json_object_get(from, *names))
            json_object_set(to, *names, json_object_get(from, *names));
}

static void set_amounts(json_t *object, const struct amount amounts[SIDES])
{
    json_object_set_new(object, "growth_bytes", json_integer(growth_in_bytes(amounts)));
    json_object_set_new(object, "growth_blocks", json_integer(growth_in_blocks(amounts)));
    field_add(object, "old_bytes", amounts[OLD].bytes);
    field_add(object, "old_blocks", amounts[OLD].blocks);
    field_add(object, "bytes", amounts[NEW].bytes);
    field_add(object, "blocks", amounts[NEW].blocks);
}

static json_t *json_of_change(const struct change *change)
{
    json_t *json = memory_checked(json_pack("{ss}", "change", trend_names[change_trend(change)]));
    set_amounts(json, change->amounts);
    if (change->stacks > 1) field_add(json, "stacks", change->stacks);
    copy_fields(json, change->report, FIELDS("program"));
    copy_fields(json, change_entry(change),
                FIELDS("size", "root", "path", "steps", "allocator", "stack"));
    return json;
}

static json_t *json_of_part(const struct part *part)
{
    static const char *const extents[] = {"nothing", "totals", "entries"};
    json_t *json = json_pack("{sssO}", "compared", extents[part->extent], "notes", part->notes);
    if (part->extent) set_amounts(json, part->totals);
    if (part->extent != COMPARED_ENTRIES) return json;
    json_t *entries = memory_checked(json_array());
    for (size_t i = 0; i < part->changes.count; i++)
        if (change_trend(&part->changes.items[i]) != UNCHANGED)
            json_array_append_new(entries, json_of_change(&part->changes.items[i]));
    field_add(json, "unchanged", part->changes.count - json_array_size(entries));
    json_object_set_new(json, "entries", entries);
    return json;
}

static json_t *json_of_side(struct side side)
{
    json_t *processes = memory_checked(json_array());
    for (size_t i = 0; i < side.documents.count; i++) {
        json_t *process = memory_checked(json_object());
        copy_fields(process, side.documents.items[i]->json,
                    FIELDS("program", "pid", "type", "reason", "elapsed_ms", "skipped"));
        json_array_append_new(processes, process);
    }
    return json_pack("{soso}", "file", unicode_to_json(side.name), "processes", processes);
}

void diff_write_json(FILE *stream, const struct comparison *comparison, struct text_style style)
{
    (void)style;
    json_t *json = memory_checked(json_pack("{sisssoso}", "version", 1, "type", "diff", "old",
                                            json_of_side(comparison->sides[OLD]), "new",
                                            json_of_side(comparison->sides[NEW])));
    for (size_t i = 0; i < comparison->part_count; i++) {
        const struct part *part = &comparison->parts[i];
        json_object_set_new(json, part->kind == MEMORY_LIVE ? "live" : "leaked",
                            json_of_part(part));
    }
    format_json(stream, &(struct document){.json = json});
    json_decref(json);
}
