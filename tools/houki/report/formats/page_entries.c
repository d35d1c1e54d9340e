#include "tools/houki/report/formats/page_entries.h"

#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/unicode.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static struct page_table table_new(void)
{
    return (struct page_table){memory_checked(json_array()), memory_checked(json_object())};
}

static void table_free(struct page_table table)
{
    json_decref(table.items);
    json_decref(table.indices);
}

struct page_tables page_tables_new(void)
{
    return (struct page_tables){table_new(), table_new(), table_new()};
}

void page_tables_free(struct page_tables tables)
{
    table_free(tables.frames);
    table_free(tables.stacks);
    table_free(tables.holders);
}

json_t *page_string(char *text)
{
    json_t *string = unicode_to_json(text);
    free(text);
    return string;
}

/* The table owns the index that these two return. */
static json_t *table_find(struct page_table table, uint64_t hash)
{
    char key[17];
    snprintf(key, sizeof key, "%" PRIx64, hash);
    return json_object_get(table.indices, key);
}

static json_t *table_add(struct page_table table, uint64_t hash, json_t *item)
{
    char key[17];
    snprintf(key, sizeof key, "%" PRIx64, hash);
    field_add(table.indices, key, json_array_size(table.items));
    json_array_append_new(table.items, memory_checked(item));
    return json_object_get(table.indices, key);
}

static json_t *describe_frame(const json_t *frame)
{
    return json_pack("{so so ss sI}", "name", page_string(frame_name(frame, true)), "brief",
                     page_string(frame_name(frame, false)), "place",
                     field_string(frame, *field_string(frame, "file") ? "file" : "module"), "line",
                     (json_int_t)field_number(frame, "line"));
}

static json_t *frame_index(struct page_tables *tables, const json_t *frame)
{
    uint64_t hash = frame_hash(0, frame, false);
    return table_find(tables->frames, hash)
               ?: table_add(tables->frames, hash, describe_frame(frame));
}

static json_t *frame_indices(struct page_tables *tables, const json_t *stack, bool shows_all)
{
    json_t *indices = memory_checked(json_array());
    struct steps steps = stack_steps(stack, shows_all);
    for (size_t i = 0; i < steps.count; i++)
        json_array_append(indices, frame_index(tables, steps.items[i].frame));
    free(steps.items);
    return indices;
}

static json_t *describe_stack(struct page_tables *tables, const json_t *stack)
{
    json_t *whole = frame_indices(tables, stack, true),
           *folded = frame_indices(tables, stack, false);
    json_t *described = memory_checked(json_pack("{so}", "whole", whole));
    if (!json_equal(whole, folded)) json_object_set(described, "folded", folded);
    if (json_array_size(stack))
        json_object_set(described, "site", frame_index(tables, stack_site(stack)));
    json_decref(folded);
    return described;
}

static json_t *stack_index(struct page_tables *tables, const json_t *stack)
{
    uint64_t hash = 0;
    for (size_t i = 0, depth = stack_useful_depth(stack); i < depth; i++)
        hash = frame_hash(hash, json_array_get(stack, i), false);
    return table_find(tables->stacks, hash)
               ?: table_add(tables->stacks, hash, describe_stack(tables, stack));
}

static bool is_list_of_strings(const json_t *list)
{
    for (size_t i = 0; i < json_array_size(list); i++)
        if (!json_is_string(json_array_get(list, i))) return false;
    return json_array_size(list);
}

/* What stands for the path of an entry that has none. For the caller to free. */
static char *root_name(const json_t *root)
{
    const json_t *frame = json_object_get(root, "frame");
    if (*field_string(root, "name")) return memory_copy(field_string(root, "name"));
    if (field_is(root, "kind", "global")) return frame_label(root);
    const char *kind = *field_string(root, "kind") ? field_string(root, "kind") : "unknown";
    if (!frame) return memory_format("(%s)", kind);
    char *function = frame_name(frame, false), *name = memory_format("(%s of %s)", kind, function);
    free(function);
    return name;
}

static json_t *steps_of(const json_t *entry)
{
    json_t *steps = json_object_get(entry, "steps");
    if (is_list_of_strings(steps)) return json_incref(steps);
    if (*field_string(entry, "path")) return json_pack("[s]", field_string(entry, "path"));
    return json_pack("[o]", page_string(root_name(json_object_get(entry, "root"))));
}

/* "stack of thread 12". For the caller to free. */
static char *root_place(const json_t *root)
{
    const char *kind = field_string(root, "kind");
    if (field_number(root, "thread"))
        return memory_format("%s of thread %" PRIu64, kind, field_number(root, "thread"));
    if (field_number(root, "address"))
        return memory_format("%s at 0x%" PRIx64, kind, field_number(root, "address"));
    return memory_copy(kind);
}

static json_t *holder_index(struct page_tables *tables, const json_t *entry)
{
    json_t *steps = memory_checked(steps_of(entry));
    char *root = root_place(json_object_get(entry, "root"));
    uint64_t hash = hash_text(0, root);
    for (size_t i = 0; i < json_array_size(steps); i++)
        hash = hash_text(hash, json_string_value(json_array_get(steps, i)));
    json_t *index =
        table_find(tables->holders, hash)
            ?: table_add(tables->holders, hash, json_pack("{sO ss}", "steps", steps, "root", root));
    json_decref(steps);
    free(root);
    return index;
}

/* A page may have many entries, so their zeros are left out. */
static void copy_number(json_t *to, const char *name, const json_t *entry, const char *field)
{
    if (field_number(entry, field)) field_add(to, name, field_number(entry, field));
}

static json_t *describe_entry(struct page_tables *tables, const json_t *entry, const char *list)
{
    json_t *described = memory_checked(
        json_pack("{sO}", "stack", stack_index(tables, json_object_get(entry, "stack"))));
    copy_number(described, "bytes", entry, "bytes");
    copy_number(described, "blocks", entry, "blocks");
    copy_number(described, "retained", entry, "retained_bytes");
    copy_number(described, "size", entry, "size");
    copy_number(described, "growth", entry, "growth_bytes");
    copy_number(described, "streak", entry, "reports");
    if (!strcmp(list, "reachable") || !strcmp(list, "growing"))
        json_object_set(described, "holder", holder_index(tables, entry));
    else
        json_object_set_new(described, "kind", json_string(field_string(entry, "kind")));
    return described;
}

json_t *page_entries(struct page_tables *tables, const json_t *report, const char *list)
{
    json_t *described = memory_checked(json_array());
    const json_t *entries = json_object_get(report, list);
    for (size_t i = 0; i < json_array_size(entries); i++)
        if (json_is_object(json_array_get(entries, i)))
            json_array_append_new(described,
                                  describe_entry(tables, json_array_get(entries, i), list));
    return described;
}
