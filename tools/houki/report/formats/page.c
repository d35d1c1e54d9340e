/* One HTML page that needs nothing else: the files of tools/houki/report/page, around the data. */
#include "tools/houki/report/formats/formats.h"

#include "tools/houki/report/findings.h"
#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"
#include "tools/houki/report/unicode.h"

#include <stdlib.h>
#include <string.h>

#define EMBED(name, path)                                                                   \
    __asm__(".pushsection .rodata\n" #name ": .incbin \"" path "\"\n.byte 0\n.popsection"); \
    extern const char name[] /* NOLINT(bugprone-macro-parentheses) */

EMBED(page_markup, "tools/houki/report/page/page.html");
EMBED(page_script, "tools/houki/report/page/page.js");

/* Each frame and each process is there once, and the leaks have their indices. */
struct page_data {
    json_t *frames, *processes, *leaks;
    json_t *indices; /* of both, by their values' addresses */
};

static json_int_t number(uint64_t value)
{
    return (json_int_t)(value & INT64_MAX);
}

static json_t *taken_string(char *text)
{
    json_t *string = unicode_to_json(text);
    free(text);
    return string;
}

static json_t *describe_frame(const json_t *frame)
{
    return json_pack("{so so ss sI}", "name", taken_string(frame_name(frame, true)), "brief",
                     taken_string(frame_name(frame, false)), "place",
                     field_string(frame, *field_string(frame, "file") ? "file" : "module"), "line",
                     number(field_number(frame, "line")));
}

static json_t *describe_process(const json_t *report)
{
    return json_pack("{so so sb ss}", "name", taken_string(printed(process_print, report)),
                     "verdict", taken_string(printed(process_print_verdict, report)), "checked",
                     process_was_checked(report), "in_flight", field_string(report, "in_flight"));
}

static json_t *index_in(json_t *table, struct page_data *data, const json_t *value,
                        json_t *(*describe)(const json_t *))
{
    char key[32];
    snprintf(key, sizeof key, "%p", (const void *)value);
    if (!json_object_get(data->indices, key)) {
        field_add(data->indices, key, json_array_size(table));
        json_array_append_new(table, memory_checked(describe(value)));
    }
    return json_object_get(data->indices, key);
}

static json_t *frames_of(struct page_data *data, const json_t *stack, bool shows_all)
{
    json_t *indices = memory_checked(json_array());
    struct steps steps = stack_steps(stack, shows_all);
    for (size_t i = 0; i < steps.count; i++)
        json_array_append(indices,
                          index_in(data->frames, data, steps.items[i].frame, describe_frame));
    free(steps.items);
    return indices;
}

static void add_finding(struct page_data *data, const struct finding *finding, bool is_held,
                        bool is_possible)
{
    json_t *processes = memory_checked(json_array());
    for (size_t i = 0; i < finding->reports.count; i++)
        json_array_append(processes, index_in(data->processes, data,
                                              finding->reports.items[i]->json, describe_process));
    json_t *site = index_in(data->frames, data, stack_site(finding->stack), describe_frame);
    json_array_append_new(
        data->leaks,
        json_pack("{ss sb sI sI sI so sO so so}", "kind", field_string(finding->entry, "kind"),
                  "possible", is_possible, "bytes", number(finding->own.bytes), "blocks",
                  number(finding->own.blocks), "retained",
                  number(is_held || is_possible ? 0 : finding->retained_bytes), "processes",
                  processes, "site", site, "stack", frames_of(data, finding->stack, true), "folded",
                  frames_of(data, finding->stack, false)));
}

static void add_findings(struct page_data *data, struct documents reports, const char *list)
{
    struct findings findings = findings_gather(reports, list);
    bool is_possible = !strcmp(list, "possible");
    for (size_t i = 0; i < findings.count; i++) {
        add_finding(data, &findings.items[i], false, is_possible);
        for (size_t j = 0; j < findings.items[i].held.count; j++)
            add_finding(data, &findings.items[i].held.items[j], true, is_possible);
    }
    findings_free(findings);
}

static json_t *describe_run(struct documents documents, struct text_style style)
{
    struct page_data data = {json_array(), json_array(), json_array(), json_object()};
    struct documents last = documents_last_reports(documents);
    add_findings(&data, last, "leaks");
    add_findings(&data, last, "possible");
    for (size_t i = 0; i < last.count; i++)
        if (!process_was_checked(last.items[i]->json))
            index_in(data.processes, &data, last.items[i]->json, describe_process);
    json_t *statistics = memory_checked(json_array());
    for (size_t i = 0; i < documents.count; i++)
        if (!documents.items[i]->is_report) json_array_append(statistics, documents.items[i]->json);

    struct capture verdict;
    capture_open(&verdict);
    last.count ? processes_print_verdict(verdict.stream, last)
               : (void)fputs("statistics", verdict.stream);
    json_t *all =
        json_pack("{so sI sb so so so so}", "verdict", taken_string(capture_close(&verdict)),
                  "baseline", number(findings_total(last, "baseline").bytes), "all_frames",
                  style.shows_all_frames, "frames", data.frames, "processes", data.processes,
                  "leaks", data.leaks, "statistics", statistics);
    json_decref(data.indices);
    free(last.items);
    return memory_checked(all);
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
    json_t *all = describe_run(documents, style);
    fprintf(stream, "%s<script type=\"application/json\" id=\"data\">", page_markup);
    json_dump_callback(all, write_inert, stream, JSON_COMPACT | JSON_ENSURE_ASCII);
    fprintf(stream, "</script>\n<script>\n%s</script>\n</html>\n", page_script);
    json_decref(all);
}
