#include "tools/houki/report/input/parser.h"

#include "tools/houki/report/input/brackets.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/unicode.h"

#include <stdio.h>
#include <stdlib.h>

/* The document, its leaks, a leak, its stack, a frame. */
enum { FRAME_DEPTH = 5, FLAGS = JSON_ALLOW_NUL };

struct shared {
    json_t *values;  /* an array */
    json_t *indices; /* an object, from a value's text to its index */
};

static json_int_t share(struct shared *shared, const char *text, size_t length)
{
    json_t *known = json_object_getn(shared->indices, text, length);
    if (known) return json_integer_value(known);
    json_int_t index = (json_int_t)json_array_size(shared->values);
    if (json_array_append_new(shared->values, json_loadb(text, length, FLAGS, NULL))) return -1;
    json_object_setn_new_nocheck(shared->indices, text, length, json_integer(index));
    return index;
}

/* The document with [INDEX] in place of each object or array at a frame's depth. */
static json_t *parse_outline(struct shared *shared, const char *text, size_t length)
{
    char *outline;
    size_t outline_length, copied = 0, start = 0;
    FILE *stream = memory_checked(open_memstream(&outline, &outline_length));
    struct brackets brackets = {0};
    json_int_t index = 0;
    for (enum bracket found;
         index >= 0 && (found = brackets_next(&brackets, text, length)) != BRACKET_NONE;) {
        if (found == BRACKET_OPEN && brackets.depth == FRAME_DEPTH) start = brackets.at - 1;
        if (found != BRACKET_CLOSE || brackets.depth != FRAME_DEPTH - 1) continue;
        index = share(shared, text + start, brackets.at - start);
        fwrite(text + copied, 1, start - copied, stream);
        fprintf(stream, "[%lld]", index);
        copied = brackets.at;
    }
    fwrite(text + copied, 1, length - copied, stream);
    memory_checked(fclose(stream) == 0 ? outline : NULL);
    json_t *document = index < 0 ? NULL : json_loadb(outline, outline_length, FLAGS, NULL);
    free(outline);
    return document;
}

/* Returns what belongs in place of `value`. */
// NOLINTNEXTLINE(misc-no-recursion): no deeper than FRAME_DEPTH
static json_t *restore(const struct shared *shared, json_t *value, int depth)
{
    if (depth == FRAME_DEPTH) {
        if (!json_is_array(value)) return value;
        return json_array_get(shared->values, json_integer_value(json_array_get(value, 0)));
    }
    for (size_t i = 0; i < json_array_size(value); i++)
        json_array_set(value, i, restore(shared, json_array_get(value, i), depth + 1));
    for (void *at = json_object_iter(value); at; at = json_object_iter_next(value, at))
        json_object_iter_set(value, at, restore(shared, json_object_iter_value(at), depth + 1));
    return value;
}

json_t *parser_parse(const char *text, size_t length, json_error_t *error)
{
    char *repaired = unicode_repair(text, &length);
    if (repaired) text = repaired;
    struct shared shared = {memory_checked(json_array()), memory_checked(json_object())};
    json_t *document = parse_outline(&shared, text, length);
    if (document)
        restore(&shared, document, 1);
    else /* Only the text as it was gives an error its right line. */
        document = json_loadb(text, length, FLAGS, error);
    json_decref(shared.values);
    json_decref(shared.indices);
    free(repaired);
    return document;
}
