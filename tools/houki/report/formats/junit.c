/* JUnit XML: a test case for each process. */
#include "tools/houki/report/formats/formats.h"

#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#include <inttypes.h>
#include <stdlib.h>

/* Takes over text that was made safe for a terminal, and so holds nothing that XML forbids. */
static void print_as_xml(FILE *stream, char *text)
{
    for (const char *at = text; *at; at++) {
        switch (*at) {
        case '<': fputs("&lt;", stream); break;
        case '>': fputs("&gt;", stream); break;
        case '&': fputs("&amp;", stream); break;
        case '"': fputs("&quot;", stream); break;
        default: fputc(*at, stream);
        }
    }
    free(text);
}

static bool is_failure(const json_t *report)
{
    return process_was_checked(report) && process_fails_run(report) &&
           !process_lists_freed_blocks(report);
}

static const char *type_of(const json_t *report)
{
    return field_is(report, "type", "check")     ? "check"
           : field_is(report, "type", "garbage") ? "garbage"
                                                 : "leaks";
}

static void print_message(FILE *stream, const json_t *report)
{
    const json_t *largest = json_array_get(json_object_get(report, "leaks"), 0),
                 *site = stack_site(json_object_get(largest, "stack"));
    process_print_verdict(stream, report);
    if (!site) return;
    fputs("; the largest from ", stream);
    frame_print(stream, site);
}

/* Consumers follow a test from run to run by its name, so that has no process id, and they take
 * two cases of one name for the same. */
static void print_name(FILE *stream, const json_t *report, json_t *counts)
{
    char *name = printed(process_print_command, report);
    field_add(counts, name, 1);
    uint64_t count = field_number(counts, name);
    print_as_xml(stream, name);
    if (count > 1) fprintf(stream, " (%" PRIu64 ")", count);
}

static void print_case(FILE *stream, const struct document *document, json_t *names,
                       struct text_style style)
{
    const json_t *report = document->json;
    fprintf(stream, "    <testcase classname=\"houki.%s\" name=\"", type_of(report));
    print_name(stream, report, names);
    fprintf(stream, "\" time=\"%.3f\">\n",
            json_number_value(json_object_get(report, "elapsed_ms")) / 1000);

    bool is_error = !process_was_checked(report);
    const char *element = is_error ? "error" : is_failure(report) ? "failure" : "system-out";
    fprintf(stream, "      <%s", element);
    if (is_error || is_failure(report)) {
        fprintf(stream, " type=\"%s\" message=\"", is_error ? "unchecked" : type_of(report));
        print_as_xml(stream, printed(print_message, report));
        fputc('"', stream);
    }
    fputc('>', stream);
    struct capture text;
    format_text(capture_open(&text), document, style);
    print_as_xml(stream, capture_close(&text));
    fprintf(stream, "</%s>\n    </testcase>\n", element);
}

void format_junit(FILE *stream, struct documents documents, struct text_style style)
{
    struct documents last = documents_last_reports(documents);
    size_t failures = 0, errors = !last.count;
    for (size_t i = 0; i < last.count; i++) {
        failures += is_failure(last.items[i]->json);
        errors += !process_was_checked(last.items[i]->json);
    }
    char *totals = memory_format("name=\"houki\" tests=\"%zu\" failures=\"%zu\" errors=\"%zu\"",
                                 last.count ?: 1, failures, errors);
    fprintf(stream,
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
            "<testsuites %s>\n  <testsuite %s skipped=\"0\">\n",
            totals, totals);
    json_t *names = memory_checked(json_object());
    style.has_colour = false;
    for (size_t i = 0; i < last.count; i++) print_case(stream, last.items[i], names, style);
    if (!last.count)
        fputs("    <testcase classname=\"houki\" name=\"reports\">\n"
              "      <error type=\"unchecked\" message=\"no process was checked\"/>\n"
              "    </testcase>\n",
              stream);
    fputs("  </testsuite>\n</testsuites>\n", stream);
    json_decref(names);
    free(totals);
    free(last.items);
}
