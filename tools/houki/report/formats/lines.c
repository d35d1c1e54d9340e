/* The formats of a line for each thing: JSON, folded stacks and suppressions. */
#include "tools/houki/report/formats/formats.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <stdlib.h>
#include <string.h>

void format_json(FILE *stream, const struct document *document)
{
    json_dumpf(document->json, stream, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(15));
    fputc('\n', stream);
}

void format_all_json(FILE *stream, struct documents documents, struct text_style style)
{
    (void)style;
    for (size_t i = 0; i < documents.count; i++) format_json(stream, documents.items[i]);
}

static void each_leak(struct documents documents, void (*visit)(const json_t *leak, json_t *lines),
                      json_t *lines)
{
    struct documents last = documents_last_reports(documents);
    for (size_t i = 0; i < last.count; i++) {
        const json_t *leaks = json_object_get(last.items[i]->json, "leaks");
        for (size_t j = 0; j < json_array_size(leaks); j++) visit(json_array_get(leaks, j), lines);
    }
    free(last.items);
}

static void add_to_line(json_t *lines, char *line, uint64_t bytes)
{
    json_object_set_new_nocheck(
        lines, line, json_integer((json_int_t)((field_number(lines, line) + bytes) & INT64_MAX)));
    free(line);
}

static void fold(const json_t *leak, json_t *lines)
{
    char *line;
    size_t length;
    FILE *stream = memory_checked(open_memstream(&line, &length));
    const json_t *stack = json_object_get(leak, "stack");
    for (size_t depth = stack_useful_depth(stack); depth--;) {
        char *label = frame_label(json_array_get(stack, depth));
        print_escaped(stream, label, ";");
        if (depth) fputc(';', stream);
        free(label);
    }
    if (!json_array_size(stack)) fputs("unknown", stream);
    add_to_line(lines, memory_checked(fclose(stream) ? NULL : line), field_number(leak, "bytes"));
}

void format_folded(FILE *stream, struct documents documents, struct text_style style)
{
    (void)style;
    json_t *lines = memory_checked(json_object());
    each_leak(documents, fold, lines);
    for (void *at = json_object_iter(lines); at; at = json_object_iter_next(lines, at))
        fprintf(stream, "%s %lld\n", json_object_iter_key(at),
                json_integer_value(json_object_iter_value(at)));
    json_decref(lines);
}

/* The format has no escapes, so whatever it would misread becomes a wildcard. */
static char *pattern_for(const char *before, const char *name)
{
    char *pattern = memory_format("%s%s$", before, name);
    for (unsigned char *at = (unsigned char *)pattern + strlen(before); at[1]; at++)
        if (*at < ' ' || *at >= 0x7F || strchr("^$", *at)) *at = '*';
    return pattern;
}

/* The first frame that is not just an allocator: its function, or else its module. Indirect
 * leaks go with the direct ones that hold them. */
static void suppress(const json_t *leak, json_t *lines)
{
    const json_t *stack = json_object_get(leak, "stack"), *chosen = json_array_get(stack, 0);
    if (field_is(leak, "kind", "indirect")) return;
    for (size_t i = stack_useful_depth(stack); i--;) {
        const json_t *frame = json_array_get(stack, i);
        if (!frame_is_allocator(frame)) chosen = frame;
    }
    const char *function = field_string(chosen, "function"),
               *module = field_string(chosen, "module");
    uint64_t bytes =
        field_number(leak, field_number(leak, "retained_bytes") ? "retained_bytes" : "bytes");
    if (*function || *module)
        add_to_line(lines,
                    *function ? pattern_for("^", function)
                              : pattern_for(strchr(module, '/') ? "/" : "", path_last_part(module)),
                    bytes);
}

void format_suppressions(FILE *stream, struct documents documents, struct text_style style)
{
    (void)style;
    json_t *lines = memory_checked(json_object());
    each_leak(documents, suppress, lines);
    for (void *at = json_object_iter(lines); at; at = json_object_iter_next(lines, at)) {
        fputs("# ", stream);
        print_bytes(stream, json_integer_value(json_object_iter_value(at)));
        fprintf(stream, "\nleak:%s\n", json_object_iter_key(at));
    }
    json_decref(lines);
}
