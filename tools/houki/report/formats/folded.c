#include "tools/houki/report/formats/folded.h"

#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/samples.h"

#include <inttypes.h>
#include <stdlib.h>

static void print_stack(FILE *stream, const json_t *stack, struct text_style style)
{
    struct steps steps = stack_steps(stack, style.shows_all_frames);
    for (size_t i = steps.count; i--;) {
        char *name = frame_name(steps.items[i].frame, style.shows_all_frames);
        print_escaped(stream, name, ";");
        if (i) fputc(';', stream);
        free(name);
    }
    free(steps.items);
}

static void print_step(FILE *stream, const char *step)
{
    if (!step || !*step) return;
    print_escaped(stream, step, ";");
    fputc(';', stream);
}

char *folded_size_frame(const json_t *entry)
{
    uint64_t size = field_number(entry, "size");
    return size ? memory_format("[%" PRIu64 "-byte blocks]", size) : memory_copy("unknown");
}

static void print_holder(FILE *stream, const json_t *entry)
{
    const json_t *steps = json_object_get(entry, "steps");
    for (size_t i = 0; i < json_array_size(steps); i++)
        print_step(stream, json_string_value(json_array_get(steps, i)));
    if (!json_array_size(steps)) print_step(stream, field_string(entry, "path"));
    char *size = folded_size_frame(entry);
    fputs(size, stream);
    free(size);
}

char *folded_frames(const char *first, const json_t *entry, struct text_style style)
{
    struct capture line;
    FILE *stream = capture_open(&line);
    print_step(stream, first);
    if (entry_has_stack(entry))
        print_stack(stream, json_object_get(entry, "stack"), style);
    else
        print_holder(stream, entry);
    return capture_close(&line);
}

static const char *first_frame(const struct sample *sample, enum memory_kind shown)
{
    if (shown != MEMORY_ALL || sample->is_leaked) return NULL;
    return sample->growth_bytes ? "[growing]" : "[live]";
}

void format_folded(FILE *stream, struct documents documents, struct text_style style)
{
    json_t *lines = memory_checked(json_object());
    struct samples samples = samples_gather(documents);
    for (size_t i = 0; i < samples.count; i++) {
        const struct sample *sample = &samples.items[i];
        uint64_t bytes = sample_bytes(sample, style.shown);
        /* A leak is a fault even if its blocks are empty. */
        if (!bytes && !(sample->is_leaked && style.shown <= MEMORY_LEAKED)) continue;
        char *line = folded_frames(first_frame(sample, style.shown), sample->entry, style);
        field_add(lines, line, bytes);
        free(line);
    }
    for (void *at = json_object_iter(lines); at; at = json_object_iter_next(lines, at))
        fprintf(stream, "%s %lld\n", json_object_iter_key(at),
                json_integer_value(json_object_iter_value(at)));
    samples_explain_absence(samples, style.shown);
    json_decref(lines);
    free(samples.items);
}
