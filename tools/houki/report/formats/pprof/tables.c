#include "tools/houki/report/formats/pprof/tables.h"

#include "tools/houki/report/findings.h"
#include "tools/houki/report/formats/folded.h"
#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { ROW_ID = 1 };
enum {
    MAPPING_LIMIT = 3,
    MAPPING_FILE = 5,
    MAPPING_BUILD_ID = 6,
    MAPPING_HAS_FUNCTIONS = 7,
    MAPPING_HAS_INLINE_FRAMES = 10
};
enum { LOCATION_MAPPING = 2, LOCATION_ADDRESS = 3, LOCATION_LINE = 4 };
enum { LINE_FUNCTION = 1, LINE_NUMBER = 2 };
enum { FUNCTION_NAME = 2, FUNCTION_SYSTEM_NAME = 3, FUNCTION_FILE = 4 };

/* Each beginning of a path is a name of its own, so their length in all grows with the square. */
enum { MOST_BEGINNINGS = 64 };

/* Gives the row's number, from 1. True if the row has yet to be written. */
static bool is_new(json_t *table, const char *key, uint64_t *number)
{
    if ((*number = field_number(table, key))) return false;
    field_add(table, key, *number = json_object_size(table) + 1);
    return true;
}

static bool is_new_hash(json_t *table, uint64_t hash, uint64_t *number)
{
    char key[sizeof "ffffffffffffffff"];
    snprintf(key, sizeof key, "%" PRIx64, hash);
    return is_new(table, key, number);
}

struct profile tables_start(bool shows_all_frames)
{
    struct profile profile = {.strings = json_object(),
                              .mappings = json_object(),
                              .functions = json_object(),
                              .locations = json_object(),
                              .shows_all_frames = shows_all_frames};
    protobuf_add_text(&profile.message, PROFILE_STRING, "");
    return profile;
}

void tables_free(struct profile *profile)
{
    json_decref(profile->strings);
    json_decref(profile->mappings);
    json_decref(profile->functions);
    json_decref(profile->locations);
    free(profile->message.bytes);
}

uint64_t tables_string(struct profile *profile, const char *text)
{
    uint64_t number = 0;
    if (!*text || !is_new(profile->strings, text, &number)) return number;
    struct capture safe;
    print_escaped(capture_open(&safe), text, "");
    protobuf_add_text(&profile->message, PROFILE_STRING, capture_close(&safe));
    free(safe.text);
    return number;
}

/* A report's offsets are the module's own addresses. pprof takes them so in a mapping that spans
 * all memory, and looks for no binary if the mapping says that it has been named already. */
static uint64_t mapping_of(struct profile *profile, const json_t *frame)
{
    const char *module = field_string(frame, "module"), *build = field_string(frame, "build_id");
    uint64_t id;
    if (!is_new_hash(profile->mappings, hash_text(hash_text(0, module), build), &id)) return id;
    struct encoded row = {0};
    protobuf_add_number(&row, ROW_ID, id);
    protobuf_add_number(&row, MAPPING_LIMIT, UINT64_MAX);
    protobuf_add_number(&row, MAPPING_FILE, tables_string(profile, module));
    protobuf_add_number(&row, MAPPING_BUILD_ID, tables_string(profile, build));
    for (unsigned field = MAPPING_HAS_FUNCTIONS; field <= MAPPING_HAS_INLINE_FRAMES; field++)
        protobuf_add_number(&row, field, true);
    protobuf_add_part(&profile->message, PROFILE_MAPPING, row);
    return id;
}

static uint64_t function_of(struct profile *profile, const json_t *frame)
{
    const char *file = field_string(frame, "file");
    char *label = frame_label(frame);
    uint64_t id, hash = hash_text(hash_text(0, label), file);
    free(label);
    if (!is_new_hash(profile->functions, hash, &id)) return id;
    char *name = frame_name(frame, profile->shows_all_frames || json_object_get(frame, "is_path"));
    struct encoded row = {0};
    protobuf_add_number(&row, ROW_ID, id);
    protobuf_add_number(&row, FUNCTION_NAME, tables_string(profile, name));
    protobuf_add_number(&row, FUNCTION_SYSTEM_NAME,
                        tables_string(profile, field_string(frame, "symbol")));
    protobuf_add_number(&row, FUNCTION_FILE, tables_string(profile, file));
    protobuf_add_part(&profile->message, PROFILE_FUNCTION, row);
    free(name);
    return id;
}

/* The frames are those of one address, each inlined into the next. */
static uint64_t location_of(struct profile *profile, const struct step *frames, size_t count)
{
    uint64_t mapping = mapping_of(profile, frames->frame), id;
    uint64_t address = field_number(frames->frame, "offset");
    uint64_t hash = hash_number(hash_number(0, mapping), address);
    for (size_t i = 0; i < count; i++) hash = frame_hash(hash, frames[i].frame, false);
    if (!is_new_hash(profile->locations, hash, &id)) return id;
    struct encoded row = {0};
    protobuf_add_number(&row, ROW_ID, id);
    protobuf_add_number(&row, LOCATION_MAPPING, mapping);
    protobuf_add_number(&row, LOCATION_ADDRESS, address);
    for (size_t i = 0; i < count; i++) {
        struct encoded line = {0};
        protobuf_add_number(&line, LINE_FUNCTION, function_of(profile, frames[i].frame));
        protobuf_add_number(&line, LINE_NUMBER, field_number(frames[i].frame, "line"));
        protobuf_add_part(&row, LOCATION_LINE, line);
    }
    protobuf_add_part(&profile->message, PROFILE_LOCATION, row);
    return id;
}

/* The frame that it was inlined into may have been folded away. */
static bool is_inlined_into(const json_t *frame, const json_t *caller)
{
    return json_is_true(json_object_get(frame, "inlined")) &&
           field_number(frame, "offset") == field_number(caller, "offset") &&
           field_is(caller, "module", field_string(frame, "module"));
}

static struct encoded locations_of_stack(struct profile *profile, const json_t *stack)
{
    struct encoded list = {0};
    struct steps steps = stack_steps(stack, profile->shows_all_frames);
    /* The first mapping is taken for the program, where the outermost frame usually is. */
    if (!json_object_size(profile->mappings))
        mapping_of(profile, steps.items[steps.count - 1].frame);
    for (size_t first = 0, end = 1; first < steps.count; first = end++) {
        while (end < steps.count &&
               is_inlined_into(steps.items[end - 1].frame, steps.items[end].frame))
            end++;
        protobuf_add_element(&list, location_of(profile, &steps.items[first], end - first));
    }
    free(steps.items);
    return list;
}

static void add_named(struct profile *profile, struct encoded *list, const char *program,
                      const char *name, size_t length)
{
    json_t *frame = memory_checked(json_object());
    json_object_set_new(frame, "is_path", json_true());
    json_object_set_new(frame, "module", json_string_nocheck(program));
    json_object_set_new(frame, "function", json_stringn_nocheck(name, length));
    protobuf_add_element(list, location_of(profile, &(struct step){.frame = frame}, 1));
    json_decref(frame);
}

/* pprof takes all frames of one name for one node, so a bare step such as "[]" would not do. */
static struct encoded locations_of_path(struct profile *profile, const json_t *entry,
                                        const char *program)
{
    const char *path = field_string(entry, "path");
    const json_t *steps = json_object_get(entry, "steps");
    size_t ends[MOST_BEGINNINGS], count = 0, whole = strlen(path);
    for (size_t end = 0; count < MOST_BEGINNINGS; ends[count++] = end) {
        const char *step = json_string_value(json_array_get(steps, count));
        if (!step || !*step || strncmp(path + end, step, strlen(step)) != 0) break;
        if ((end += strlen(step)) == whole) break;
    }
    struct encoded list = {0};
    char *name = whole ? memory_copy(path) : folded_size_frame(entry);
    add_named(profile, &list, program, name, strlen(name));
    while (count--) add_named(profile, &list, program, path, ends[count]);
    free(name);
    return list;
}

struct encoded tables_locations(struct profile *profile, const json_t *entry, const char *program)
{
    return entry_has_stack(entry) ? locations_of_stack(profile, json_object_get(entry, "stack"))
                                  : locations_of_path(profile, entry, program);
}
