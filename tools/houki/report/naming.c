#include "tools/houki/report/naming.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/paths/paths.h"
#include "tools/houki/report/symbols/addresses.h"
#include "tools/houki/report/unicode.h"

#include <stdlib.h>
#include <string.h>

static void set_text(json_t *object, const char *name, const char *text)
{
    if (text) json_object_set_new(object, name, unicode_to_json(text));
}

/* One frame for each function at its address. */
static json_t *frames_for(json_t *frame)
{
    json_t *frames = memory_checked(json_array());
    struct places places = {0};
    if (json_is_object(frame) && !*field_string(frame, "function"))
        places = symbolize_code(address_of(frame));
    for (size_t i = 0; i < places.count; i++) {
        json_t *named = memory_checked(json_copy(frame));
        set_text(named, "function", places.items[i].function);
        if (places.items[i].symbol &&
            strcmp(places.items[i].symbol, field_string(named, "function")) != 0)
            set_text(named, "symbol", places.items[i].symbol);
        set_text(named, "file", places.items[i].file);
        if (places.items[i].line)
            json_object_set_new(named, "line", json_integer(places.items[i].line));
        if (i + 1 < places.count) json_object_set_new(named, "inlined", json_true());
        json_array_append_new(frames, named);
    }
    if (!places.count) json_array_append(frames, frame);
    places_free(places);
    return frames;
}

/* Equal frames are one value (see parser.h), so `known` goes by their address. It holds on to each,
 * so that the address is not used again. */
static void name_stack(json_t *entry, json_t *known)
{
    json_t *stack = json_object_get(entry, "stack"), *named = memory_checked(json_array());
    for (size_t i = 0; i < json_array_size(stack); i++) {
        json_t *frame = json_array_get(stack, i);
        char key[32];
        snprintf(key, sizeof key, "%p", (void *)frame);
        if (!json_object_get(known, key))
            json_object_set_new(known, key, json_pack("[oO]", frames_for(frame), frame));
        json_array_extend(named, json_array_get(json_object_get(known, key), 0));
    }
    json_object_set_new(entry, "stack", named);
}

static void name_root(json_t *root)
{
    if (json_object_get(root, "frame")) {
        json_t *frames = frames_for(json_object_get(root, "frame"));
        json_object_set(root, "frame", json_array_get(frames, json_array_size(frames) - 1));
        json_decref(frames);
    } else if (field_is(root, "kind", "global") && !*field_string(root, "name")) {
        struct places places = symbolize_data(address_of(root));
        if (places.count) set_text(root, "name", places.items[0].function);
        places_free(places);
    }
}

static void name_frames(json_t *report)
{
    json_t *known = memory_checked(json_object());
    const char *lists[] = {"leaks", "growing", "possible", "baseline", "reachable", "route_stacks"};
    for (size_t list = 0; list < sizeof lists / sizeof *lists; list++) {
        const json_t *entries = json_object_get(report, lists[list]);
        for (size_t i = 0; i < json_array_size(entries); i++) {
            name_stack(json_array_get(entries, i), known);
            name_root(json_object_get(json_array_get(entries, i), "root"));
        }
    }
    json_decref(known);
}

void naming_fill_in(struct document *document)
{
    if (!document->is_report) return;
    if (!json_is_true(json_object_get(document->json, "symbolized"))) name_frames(document->json);
    paths_fill_in(document->json);
}
