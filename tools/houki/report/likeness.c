#include "tools/houki/report/likeness.h"

#include "tools/houki/common.h"
#include "tools/houki/report/document.h"
#include "tools/houki/report/memory.h"

#include <stdlib.h>
#include <string.h>

/* Each step is [what must be equal, what must be equal where both know it]. After the steps of a
 * stack that was cut at the recording depth comes null: inlining moves that cut. A short stack
 * never counts as cut, or it would stand for all that begin like it. */
enum { SHORTEST_CUT = 20, KEY_STEPS = 6 };

static bool is_in_system_library(const json_t *frame)
{
    const char *module = field_string(frame, "module");
    return (text_starts_with(module, "/usr/lib") || text_starts_with(module, "/lib/") ||
            text_starts_with(module, "/lib64/")) &&
           strstr(path_last_part(module), ".so");
}

bool likeness_needs_address(const json_t *frame)
{
    return !*field_string(frame, "function") && !is_in_system_library(frame);
}

/* Without its version. */
static json_t *library_name(const json_t *frame)
{
    const char *name = path_last_part(field_string(frame, "module"));
    return json_stringn_nocheck(name, strstr(name, ".so") + strlen(".so") - name);
}

/* Without what the compiler adds to its copies of a function: ".part.0", " [clone .cold]". */
static json_t *function_name(const json_t *frame)
{
    static const char *const suffixes[] = {" [clone ", ".cold",  ".constprop.", ".isra.",
                                           ".part.",   ".llvm.", ".lto_priv."};
    char *label = frame_label(frame);
    for (size_t i = 0; i < sizeof suffixes / sizeof *suffixes; i++) {
        char *suffix = *field_string(frame, "function") ? strstr(label, suffixes[i]) : NULL;
        if (suffix) *suffix = '\0';
    }
    json_t *name = json_string_nocheck(label);
    free(label);
    return name;
}

static json_t *step_for(const json_t *frame)
{
    if (!is_in_system_library(frame)) return json_pack("[o]", function_name(frame));
    return json_pack("[oo*]", library_name(frame),
                     *field_string(frame, "function") ? function_name(frame) : NULL);
}

static bool is_inside_library(const json_t *frame, const json_t *caller)
{
    return is_in_system_library(frame) && field_is(caller, "module", field_string(frame, "module"));
}

json_t *likeness_of(const json_t *entry)
{
    const json_t *stack = json_object_get(entry, "stack");
    json_t *steps = json_pack("[[sO*]]", "", json_object_get(entry, "allocator"));
    size_t depth = stack_useful_depth(stack), first = 0;
    while (text_starts_with(field_string(json_array_get(stack, first), "function"), "operator new"))
        first++;
    for (size_t i = first; i < depth; i++) {
        const json_t *frame = json_array_get(stack, i);
        if (i + 1 == depth || !is_inside_library(frame, json_array_get(stack, i + 1)))
            json_array_append_new(steps, step_for(frame));
    }
    if (depth == json_array_size(stack) && json_array_size(steps) >= SHORTEST_CUT)
        json_array_append_new(steps, json_null());
    return steps;
}

char *likeness_key(const json_t *likeness)
{
    char *key;
    size_t length;
    FILE *stream = memory_checked(open_memstream(&key, &length));
    for (size_t i = 0; i < KEY_STEPS && i < json_array_size(likeness); i++)
        fprintf(stream, "%s\n", json_string_value(json_array_get(json_array_get(likeness, i), 0)));
    return memory_checked(fclose(stream) ? NULL : key);
}

static bool steps_match(const json_t *one, const json_t *other)
{
    const json_t *entry = json_array_get(one, 1), *other_entry = json_array_get(other, 1);
    return json_equal(json_array_get(one, 0), json_array_get(other, 0)) &&
           (!entry || !other_entry || json_equal(entry, other_entry));
}

bool likeness_matches(const json_t *one, const json_t *other)
{
    for (size_t i = 0;; i++) {
        const json_t *step = json_array_get(one, i), *other_step = json_array_get(other, i);
        if (json_is_null(step) || json_is_null(other_step)) return true;
        if (!step || !other_step) return i > 1 && !step && !other_step;
        if (!steps_match(step, other_step)) return false;
    }
}
