/* The formats of a line for each thing: JSON and folded stacks. */
#include "tools/houki/report/formats/formats.h"

#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <stdlib.h>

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

static char *line_for(const json_t *stack, struct text_style style)
{
    struct capture line;
    FILE *stream = capture_open(&line);
    struct steps steps = stack_steps(stack, style.shows_all_frames);
    for (size_t i = steps.count; i--;) {
        char *name = frame_name(steps.items[i].frame, style.shows_all_frames);
        print_escaped(stream, name, ";");
        if (i) fputc(';', stream);
        free(name);
    }
    if (!steps.count) fputs("unknown", stream);
    free(steps.items);
    return capture_close(&line);
}

void format_folded(FILE *stream, struct documents documents, struct text_style style)
{
    json_t *lines = memory_checked(json_object()), *leaks = documents_leaks(documents);
    for (size_t i = 0; i < json_array_size(leaks); i++) {
        const json_t *leak = json_array_get(leaks, i);
        char *line = line_for(json_object_get(leak, "stack"), style);
        field_add(lines, line, field_number(leak, "bytes"));
        free(line);
    }
    for (void *at = json_object_iter(lines); at; at = json_object_iter_next(lines, at))
        fprintf(stream, "%s %lld\n", json_object_iter_key(at),
                json_integer_value(json_object_iter_value(at)));
    json_decref(lines);
    json_decref(leaks);
}
