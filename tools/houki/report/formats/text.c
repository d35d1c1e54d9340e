#include "tools/houki/report/formats/text.h"

#include "tools/houki/report/findings.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { MOST_UNUSED_NAMED = 3 };

bool text_suits_colour(FILE *stream)
{
    const char *forbidden = getenv("NO_COLOR"), *terminal = getenv("TERM");
    return isatty(fileno(stream)) && !(forbidden && *forbidden) &&
           !(terminal && !strcmp(terminal, "dumb"));
}

static void print_program(const struct printer *out, const json_t *json)
{
    fputs("houki: ", out->stream);
    print_escaped(out->stream, field_string(json, "program"), "");
    process_print_id(out->stream, json);
}

static void print_heading(struct printer *out, const json_t *report)
{
    text_begin_paragraph(out);
    text_paint(out, BOLD);
    print_program(out, report);
    if (field_number(report, "sequence") > 1)
        fprintf(out->stream, ", report %" PRIu64, field_number(report, "sequence"));
    fputs(": ", out->stream);
    process_print_verdict(out->stream, report);
    text_paint(out, PLAIN);
    fputc('\n', out->stream);
    if (json_array_size(json_object_get(report, "arguments")) > 1) {
        fputs("  command: ", out->stream);
        process_print_command(out->stream, report);
        fputc('\n', out->stream);
    }
}

static bool has_live_entries(const json_t *report)
{
    return json_array_size(json_object_get(report, "growing")) ||
           json_array_size(json_object_get(report, "reachable"));
}

static bool has_entries(const json_t *report)
{
    return process_has_findings(report) || json_array_size(json_object_get(report, "possible")) ||
           has_live_entries(report);
}

static bool has_hidden_pointers(const json_t *report)
{
    return field_is(report, "type", "check") && process_has_findings(report);
}

static bool may_list_requests(const json_t *report)
{
    return *field_string(report, "in_flight") && process_has_findings(report);
}

static const json_t *first_that(struct documents reports, bool (*is_wanted)(const json_t *))
{
    for (size_t i = 0; i < reports.count; i++)
        if (is_wanted(reports.items[i]->json)) return reports.items[i]->json;
    return NULL;
}

static void print_note_on_requests(struct printer *out, const json_t *report)
{
    if (!report) return;
    fputs("  note: blocks of ", out->stream);
    print_escaped(out->stream, field_string(report, "in_flight"), "");
    fputs(" requests in flight may be listed\n", out->stream);
    out->has_printed = true;
}

static void print_possible(struct printer *out, struct documents reports)
{
    struct amount total = findings_total(reports, "possible");
    if (!total.blocks) return;
    text_begin_paragraph(out);
    fputs("Possible leaks, which do not fail the run: ", out->stream);
    print_amount(out->stream, total.bytes, total.blocks);
    fputc('\n', out->stream);
    text_print_entries(out, reports, "possible", YELLOW);
}

/* One process has a heading. Several share their entries, and are named under each. */
static void print_entries(struct printer *out, struct documents reports)
{
    if (reports.count == 1) print_heading(out, reports.items[0]->json);
    print_note_on_requests(out, first_that(reports, may_list_requests));
    text_print_entries(out, reports, "leaks", RED);
    if (first_that(reports, has_hidden_pointers))
        fputs("\nTo collect the rest, name these functions or their modules in --keep "
              "(HOUKI_KEEP).\n",
              out->stream);
    print_possible(out, reports);
    for (size_t i = 0; i < reports.count; i++) {
        const json_t *report = reports.items[i]->json;
        if (reports.count > 1 && has_live_entries(report)) print_heading(out, report);
        text_print_growing(out, report);
        text_print_live(out, report);
    }
    text_print_build_ids(out);
}

static void print_alike(struct printer *out, struct documents alike)
{
    if (alike.count == 1) {
        print_heading(out, alike.items[0]->json);
        return;
    }
    text_begin_paragraph(out);
    text_paint(out, BOLD);
    fprintf(out->stream, "houki: each of %zu processes: ", alike.count);
    process_print_verdict(out->stream, alike.items[0]->json);
    text_paint(out, PLAIN);
    fputc('\n', out->stream);
    text_print_processes(out, alike);
}

static void print_unchecked(struct printer *out, struct documents reports)
{
    struct documents *groups = memory_array(reports.count + 1, sizeof *groups);
    json_t *places = memory_checked(json_object());
    for (size_t i = 0; i < reports.count; i++) {
        const json_t *report = reports.items[i]->json;
        if (process_was_checked(report)) continue;
        char *reason = printed(process_print_verdict, report);
        if (!json_object_get(places, reason))
            json_object_set_new(places, reason, json_integer((json_int_t)json_object_size(places)));
        documents_add(&groups[field_number(places, reason)], reports.items[i]);
        free(reason);
    }
    for (size_t i = 0; i < json_object_size(places); i++) {
        print_alike(out, groups[i]);
        free(groups[i].items);
    }
    json_decref(places);
    free(groups);
}

static void print_baseline(struct printer *out, struct documents reports)
{
    struct amount total = findings_total(reports, "baseline");
    if (!total.blocks) return;
    text_begin_paragraph(out);
    fputs("Known from the baseline, and not counted: ", out->stream);
    print_amount(out->stream, total.bytes, total.blocks);
    fputc('\n', out->stream);
}

/* From each rule to the sum of `field` over the reports. */
static json_t *sum_by_rule(struct documents reports, const char *field)
{
    json_t *sums = memory_checked(json_object());
    for (size_t i = 0; i < reports.count; i++) {
        const json_t *rules = json_object_get(reports.items[i]->json, "suppressions");
        for (size_t j = 0; j < json_array_size(rules); j++) {
            const json_t *rule = json_array_get(rules, j);
            field_add(sums, field_string(rule, "rule"), field_number(rule, field));
        }
    }
    return sums;
}

static void print_unused(const struct printer *out, json_t *blocks, size_t count)
{
    fputs("  unused  ", out->stream);
    if (count > MOST_UNUSED_NAMED) {
        print_count(out->stream, count, "rule");
        fputs("; `houki report --all` lists them\n", out->stream);
        return;
    }
    for (void *at = json_object_iter(blocks); at; at = json_object_iter_next(blocks, at)) {
        if (json_integer_value(json_object_iter_value(at))) continue;
        print_escaped(out->stream, json_object_iter_key(at), "");
        fputs(--count ? ", " : "\n", out->stream);
    }
}

/* Each process counts those that it did not use. */
static uint64_t fewest_unlisted(struct documents reports)
{
    uint64_t fewest = 0;
    for (size_t i = 0; i < reports.count; i++) {
        uint64_t count = field_number(reports.items[i]->json, "unlisted_suppressions");
        if (count && (!fewest || count < fewest)) fewest = count;
    }
    return fewest;
}

static void print_suppressions(struct printer *out, struct documents reports)
{
    json_t *bytes = sum_by_rule(reports, "bytes"), *blocks = sum_by_rule(reports, "blocks");
    uint64_t unlisted = fewest_unlisted(reports);
    if (json_object_size(blocks) || unlisted) {
        text_begin_paragraph(out);
        fputs("Suppressions:\n", out->stream);
    }
    size_t unused = 0;
    for (void *at = json_object_iter(blocks); at; at = json_object_iter_next(blocks, at)) {
        const char *rule = json_object_iter_key(at);
        bool is_used = field_number(blocks, rule);
        unused += !is_used && !out->style.shows_all;
        if (!is_used && !out->style.shows_all) continue;
        fputs(is_used ? "  used    " : "  unused  ", out->stream);
        print_escaped(out->stream, rule, "");
        if (is_used) {
            fputs("  ", out->stream);
            print_amount(out->stream, field_number(bytes, rule), field_number(blocks, rule));
        }
        fputc('\n', out->stream);
    }
    if (unused) print_unused(out, blocks, unused);
    if (unlisted)
        fprintf(out->stream, "  unused  %" PRIu64 " of Valgrind's entries%s\n", unlisted,
                reports.count > 1 ? ", or more, in a process" : "");
    json_decref(bytes);
    json_decref(blocks);
}

static void print_run(struct printer *out, struct documents reports)
{
    struct documents telling = {0};
    for (size_t i = 0; i < reports.count; i++) {
        const json_t *report = reports.items[i]->json;
        if (process_was_checked(report) && (reports.count == 1 || has_entries(report)))
            documents_add(&telling, reports.items[i]);
    }
    out->build_ids = memory_checked(json_object());
    print_entries(out, telling);
    print_baseline(out, reports);
    print_suppressions(out, reports);
    print_unchecked(out, reports);
    json_decref(out->build_ids);
    free(telling.items);
}

void format_findings(FILE *stream, struct documents last_reports, struct text_style style)
{
    print_run(&(struct printer){.stream = stream, .style = style}, last_reports);
}

static void print_statistics(const struct printer *out, const json_t *statistics)
{
    print_program(out, statistics);
    fprintf(out->stream, ": %" PRIu64 " collections (%" PRIu64 " skipped) reclaimed ",
            field_number(statistics, "collections"),
            field_number(statistics, "skipped_collections"));
    print_bytes(out->stream, field_number(statistics, "reclaimed_bytes"));
    fputs("; the heap peaked at ", out->stream);
    print_bytes(out->stream, field_number(statistics, "peak_heap_bytes"));
    fprintf(out->stream, "; the longest pause was %.3f ms\n",
            json_number_value(json_object_get(statistics, "max_pause_ms")));
}

void format_text(FILE *stream, const struct document *document, struct text_style style)
{
    struct document copy = *document, *only = &copy;
    if (document->is_report)
        format_findings(stream, (struct documents){&only, 1}, style);
    else
        print_statistics(&(struct printer){.stream = stream}, document->json);
}

static bool is_among(const struct document *document, struct documents documents)
{
    for (size_t i = 0; i < documents.count; i++)
        if (documents.items[i] == document) return true;
    return false;
}

/* The last reports of several processes come together, after everything else. */
void format_all_text(FILE *stream, struct documents documents, struct text_style style)
{
    struct printer out = {.stream = stream, .style = style};
    struct documents last = documents_last_reports(documents);
    for (size_t i = 0; i < documents.count; i++) {
        if (last.count > 1 && is_among(documents.items[i], last)) continue;
        text_begin_paragraph(&out);
        format_text(stream, documents.items[i], style);
    }
    if (last.count > 1) {
        print_run(&out, last);
        text_begin_paragraph(&out);
        fputs("houki: ", stream);
        processes_print_verdict(stream, last);
        fputc('\n', stream);
    }
    free(last.items);
}
