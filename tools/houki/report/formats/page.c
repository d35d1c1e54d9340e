/* One HTML page that needs nothing else: the files of tools/houki/report/page, around the data. */
#include "tools/houki/report/formats/formats.h"

#include "tools/houki/report/memory.h"

#include <stdlib.h>

#define EMBED(name, path)                                                                   \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection"); \
    extern const char name[] /* NOLINT(bugprone-macro-parentheses) */

EMBED(page_markup, "tools/houki/report/page/page.html");
EMBED(page_script, "tools/houki/report/page/page.js");

struct page_data {
    json_t *frames, *frame_indices; /* each frame once, and its index by its value's address */
    json_t *leaks, *reports, *statistics;
};

static json_t *index_of(struct page_data *data, json_t *frame)
{
    char key[32];
    snprintf(key, sizeof key, "%p", (void *)frame);
    if (!json_object_get(data->frame_indices, key)) {
        char *label = frame_label(frame);
        const char *place = field_string(frame, *field_string(frame, "file") ? "file" : "module");
        json_object_set_new(data->frame_indices, key,
                            json_integer((json_int_t)json_array_size(data->frames)));
        json_array_append_new(data->frames,
                              json_pack("{ss ss sI}", "name", label, "place", place, "line",
                                        (json_int_t)field_number(frame, "line")));
        free(label);
    }
    return json_object_get(data->frame_indices, key);
}

static json_int_t number(const json_t *object, const char *name)
{
    return (json_int_t)field_number(object, name);
}

static void add_report(struct page_data *data, const json_t *report)
{
    const json_t *leaks = json_object_get(report, "leaks");
    for (size_t i = 0; i < json_array_size(leaks); i++) {
        const json_t *leak = json_array_get(leaks, i), *stack = json_object_get(leak, "stack");
        json_t *indices = memory_checked(json_array());
        for (size_t j = 0, depth = stack_useful_depth(stack); j < depth; j++)
            json_array_append(indices, index_of(data, json_array_get(stack, j)));
        json_array_append_new(data->leaks,
                              json_pack("{ss ss sI sI sI so}", "program",
                                        field_string(report, "program"), "kind",
                                        field_string(leak, "kind"), "bytes", number(leak, "bytes"),
                                        "blocks", number(leak, "blocks"), "retained",
                                        number(leak, "retained_bytes"), "stack", indices));
    }
    json_array_append_new(
        data->reports,
        json_pack("{ss sI sI sI ss ss ss}", "program", field_string(report, "program"), "pid",
                  number(report, "pid"), "bytes", number(report, "leaked_bytes"), "blocks",
                  number(report, "leaked_blocks"), "type", field_string(report, "type"), "skipped",
                  field_string(report, "skipped"), "in_flight", field_string(report, "in_flight")));
}

/* JSON has a `<` only inside strings, and without any the script cannot be ended early. */
static int write_inert(const char *bytes, size_t size, void *stream)
{
    for (size_t i = 0; i < size; i++)
        bytes[i] == '<' ? fputs("\\u003c", stream) : fputc(bytes[i], stream);
    return 0;
}

void format_page(FILE *stream, struct documents documents, struct text_style style)
{
    (void)style;
    struct page_data data = {json_array(), json_object(), json_array(), json_array(), json_array()};
    struct documents last = documents_last_reports(documents);
    for (size_t i = 0; i < last.count; i++) add_report(&data, last.items[i]->json);
    for (size_t i = 0; i < documents.count; i++)
        if (!documents.items[i]->is_report)
            json_array_append(data.statistics, documents.items[i]->json);
    json_t *all =
        memory_checked(json_pack("{so so so so}", "frames", data.frames, "leaks", data.leaks,
                                 "reports", data.reports, "statistics", data.statistics));

    fprintf(stream, "%s<script type=\"application/json\" id=\"data\">", page_markup);
    json_dump_callback(all, write_inert, stream, JSON_COMPACT | JSON_ENSURE_ASCII);
    fprintf(stream, "</script>\n<script>\n%s</script>\n</html>\n", page_script);
    json_decref(all);
    json_decref(data.frame_indices);
    free(last.items);
}
