#include "tools/houki/report/paths/paths.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/paths/folding.h"
#include "tools/houki/report/paths/walk.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/unicode.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

static void print_joined(FILE *stream, const json_t *steps)
{
    for (size_t i = 0; i < json_array_size(steps); i++)
        fputs(json_string_value(json_array_get(steps, i)), stream);
}

static void name_entry(const struct routes *routes, json_t *entry, bool names_root)
{
    json_t *root = json_object_get(entry, "root");
    struct route route = route_read(routes, entry);
    struct start start = start_find(entry, route);
    struct trail trail = walk_route(&start, route);
    trail_fold(&trail);
    json_t *steps = trail_finish(&trail);
    char *path = printed(print_joined, steps);
    if (names_root && start.variable) {
        char *name = name_for_path(start.variable);
        json_object_set_new(root, "name", unicode_to_json(name));
        free(name);
    }
    json_object_set_new(entry, "path", unicode_to_json(path));
    json_object_set_new(entry, "steps", steps);
    json_object_del(entry, "route");
    free(path);
    start_free(start);
    route_free(route);
}

/* Returns whether any entry had a route. */
static bool name_list(const struct routes *routes, const char *list)
{
    const json_t *entries = json_object_get(routes->report, list);
    bool has_routes = false;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        if (!json_object_get(json_array_get(entries, i), "route")) continue;
        name_entry(routes, json_array_get(entries, i), !strcmp(list, "reachable"));
        has_routes = true;
    }
    return has_routes;
}

static void merge_into(json_t *entry, const json_t *other, uint64_t total)
{
    field_add(entry, "bytes", field_number(other, "bytes"));
    field_add(entry, "blocks", field_number(other, "blocks"));
    field_add(entry, "retained_bytes", field_number(other, "retained_bytes"));
    if (field_number(entry, "retained_bytes") > total)
        json_object_set_new(entry, "retained_bytes", json_integer((json_int_t)total));
}

struct ranked {
    json_t *entry;
    uint64_t retained;
    size_t place;
};

static int by_retained(const void *left, const void *right)
{
    const struct ranked *a = left, *b = right;
    if (a->retained != b->retained) return a->retained > b->retained ? -1 : 1;
    return (a->place > b->place) - (a->place < b->place);
}

/* Without stacks, the library tells entries apart by offsets, many of which may be one path. */
static void merge_equal_paths(json_t *report)
{
    json_t *entries = json_object_get(report, "reachable"), *known = memory_checked(json_object());
    struct ranked *kept = memory_array(json_array_size(entries), sizeof *kept);
    size_t count = 0;
    for (size_t i = 0; i < json_array_size(entries); i++) {
        json_t *entry = json_array_get(entries, i);
        char *key = memory_format("%" PRIu64 " %s", field_number(entry, "size"),
                                  field_string(entry, "path"));
        if (json_object_get(known, key)) {
            merge_into(json_object_get(known, key), entry, field_number(report, "reachable_bytes"));
        } else {
            json_object_set_nocheck(known, key, entry);
            kept[count++] = (struct ranked){entry, 0, i};
        }
        free(key);
    }
    for (size_t i = 0; i < count; i++)
        kept[i].retained = field_number(kept[i].entry, "retained_bytes");
    qsort(kept, count, sizeof *kept, by_retained);
    json_array_clear(entries);
    for (size_t i = 0; i < count; i++) json_array_append(entries, kept[i].entry);
    json_decref(known);
    free(kept);
}

void paths_fill_in(json_t *report)
{
    struct routes routes = routes_read(report);
    name_list(&routes, "growing");
    if (name_list(&routes, "reachable") &&
        json_is_false(json_object_get(report, "stacks_recorded")))
        merge_equal_paths(report);
    routes_free(routes);
    json_object_del(report, "route_stacks");
}
