/* Matches stacks across a rebuild. Code that is the same build in both files is still compared by
 * its addresses, so that its calls stay apart. Lines are never compared between the files: an edit
 * above two calls can move the first to where the second was. Only their order is. */
#include "tools/houki/report/diff/matching.h"

#include "tools/houki/common.h"
#include "tools/houki/report/frames.h"
#include "tools/houki/report/likeness.h"
#include "tools/houki/report/memory.h"

#include <stdlib.h>

/* The frames that a stack has wherever inlining has moved its cut. */
enum { NEAR_FRAMES = 16 };

static const json_t *stack_of(const struct item *item)
{
    return json_object_get(item->entry, "stack");
}

static void add_builds(json_t *builds, const json_t *entry)
{
    const json_t *stack = json_object_get(entry, "stack");
    for (size_t i = 0; i < json_array_size(stack); i++)
        json_object_set_new_nocheck(builds, field_string(json_array_get(stack, i), "build_id"),
                                    json_true());
}

static json_t *builds_on(const struct pairing *pairing, int side, bool is_same_process)
{
    json_t *builds = memory_checked(json_object());
    for (size_t i = 0; i < pairing->count; i++)
        if (pairing->items[i].side == side) add_builds(builds, pairing->items[i].entry);
    for (size_t i = 0; i < pairing->changes.count; i++)
        add_builds(builds, pairing->changes.items[i].entries[side]);
    if (!is_same_process) json_object_del(builds, "");
    return builds;
}

static bool is_unchanged(const json_t *frame, const json_t *other_builds)
{
    return json_object_get(other_builds, field_string(frame, "build_id"));
}

static void describe(struct item *item, const json_t *other_builds)
{
    const json_t *stack = stack_of(item);
    size_t useful = stack_useful_depth(stack);
    for (size_t i = 0; i < json_array_size(stack); i++) {
        const json_t *frame = json_array_get(stack, i);
        if (!is_unchanged(frame, other_builds) && !item->likeness)
            item->likeness = likeness_of(item->entry);
        if (!is_unchanged(frame, other_builds) || i >= useful) continue;
        if (!json_is_true(json_object_get(frame, "inlined")))
            item->anchors = hash_number(item->anchors + 1, field_number(frame, "offset"));
        if (i < NEAR_FRAMES) item->near_anchors = item->anchors;
    }
}

static uint64_t by_names(const struct item *item)
{
    if (!item->likeness) return 0;
    uint64_t hash = item->anchors;
    for (size_t i = 0; i < json_array_size(item->likeness); i++)
        for (size_t part = 0; part < 2; part++) {
            const json_t *name = json_array_get(json_array_get(item->likeness, i), part);
            hash = hash_text(hash, json_string_value(name) ?: "");
        }
    return hash;
}

static uint64_t with_path(uint64_t key, const struct item *item)
{
    const char *path = field_string(item->entry, "path");
    return key && *path ? hash_text(key, path) : 0;
}

static uint64_t with_block_size(uint64_t key, const struct item *item)
{
    return key && item->amount.blocks ? hash_number(key, item->amount.bytes / item->amount.blocks)
                                      : 0;
}

static uint64_t by_names_and_path(const struct item *item)
{
    return with_path(by_names(item), item);
}

static uint64_t by_names_and_block_size(const struct item *item)
{
    return with_block_size(by_names(item), item);
}

static uint64_t by_first_names(const struct item *item)
{
    if (!item->likeness) return 0;
    char *names = likeness_key(item->likeness);
    uint64_t hash = hash_text(item->near_anchors, names);
    free(names);
    return hash;
}

static size_t score_likeness(const struct item *old, const struct item *new)
{
    if (!likeness_matches(old->likeness, new->likeness)) return 0;
    return 1 + (with_path(1, old) == with_path(1, new)) +
           (with_block_size(1, old) == with_block_size(1, new));
}

/* For a function whose callers have changed. */
static uint64_t by_site_and_path(const struct item *item)
{
    if (!item->likeness) return 0;
    return with_path(frame_hash(0, stack_site(stack_of(item)), true), item);
}

/* Of a frame with no name, a rebuild leaves only the module. */
static uint64_t by_shape(const struct item *item)
{
    if (!item->likeness) return 0;
    const json_t *stack = stack_of(item);
    uint64_t hash = hash_text(item->anchors, field_string(item->entry, "allocator"));
    for (size_t i = 0, depth = stack_useful_depth(stack); i < depth; i++)
        hash = frame_hash(hash, json_array_get(stack, i), true);
    return hash;
}

static uint64_t by_shape_and_block_size(const struct item *item)
{
    return with_block_size(by_shape(item), item);
}

/* A module counts as rebuilt if each file has a build of it that the other lacks. */
static const char *find_nameless_module(const struct pairing *pairing, json_t *builds[SIDES])
{
    json_t *sides = memory_checked(json_object());
    const char *found = NULL;
    for (const struct item *item = pairing->items; item < pairing->items + pairing->count; item++)
        for (size_t i = item->likeness ? stack_useful_depth(stack_of(item)) : 0; i--;) {
            const json_t *frame = json_array_get(stack_of(item), i);
            const char *module = path_last_part(field_string(frame, "module"));
            if (!*field_string(frame, "build_id") || is_unchanged(frame, builds[!item->side]))
                continue;
            json_int_t seen = (json_int_t)field_number(sides, module) | 1 << item->side |
                              likeness_needs_address(frame) << SIDES;
            json_object_set_new_nocheck(sides, module, json_integer(seen));
            if (seen == (1 << OLD | 1 << NEW | 1 << SIDES)) found = module;
        }
    json_decref(sides);
    return found;
}

const char *matching_by_stacks(struct pairing *pairing, bool is_same_process)
{
    if (!pairing->count) return NULL;
    json_t *builds[SIDES] = {builds_on(pairing, OLD, is_same_process),
                             builds_on(pairing, NEW, is_same_process)};
    for (size_t i = 0; i < pairing->count; i++)
        describe(&pairing->items[i], builds[!pairing->items[i].side]);
    const char *nameless = find_nameless_module(pairing, builds);
    json_decref(builds[OLD]);
    json_decref(builds[NEW]);

    pairing_join_sole(pairing, by_names_and_path);
    pairing_join_in_order(pairing, by_names);
    pairing_join_sole(pairing, by_names_and_block_size);
    pairing_join_in_order(pairing, by_names);
    pairing_join_all(pairing, by_names);
    pairing_join_best(pairing, by_first_names, score_likeness);
    pairing_join_sole(pairing, by_site_and_path);
    if (!nameless) return NULL;
    pairing_join_in_order(pairing, by_shape_and_block_size);
    pairing_join_sole(pairing, by_shape);
    return nameless;
}
