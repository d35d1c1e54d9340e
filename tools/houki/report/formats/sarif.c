/* SARIF 2.1.0, with what GitHub's code scanning asks for: a result for each finding, and a
 * notification for each process that was not checked. */
#include "tools/houki/report/formats/formats.h"

#include "tools/houki/report/findings.h"
#include "tools/houki/report/formats/uris.h"
#include "tools/houki/report/frames.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/processes.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#define ROOT "%SRCROOT%"
#define PACK(...) ((json_t *)memory_checked(json_pack(__VA_ARGS__)))

enum { MOST_PROCESSES = 10 };
enum rule { LEAK, POSSIBLE_LEAK, GARBAGE, HIDDEN_POINTER, RULE_COUNT };

static const struct {
    const char *id, *name, *level, *title, *meaning, *help;
} rules[RULE_COUNT] = {
    [LEAK] = {"leak", "MemoryLeak", "error", "Memory leak",
              "Blocks were allocated here and never freed, and no pointer leads to them any more.",
              "Free the blocks. To accept the leaks that a program has today, use --baseline."},
    [POSSIBLE_LEAK] = {"possible-leak", "PossibleMemoryLeak", "note", "Possible memory leak",
                       "Only a pointer past their end holds these blocks, or they belong to a "
                       "thread that was never joined.",
                       "Free the blocks, or join or detach the thread. This fails no run."},
    [GARBAGE] = {"garbage", "ReclaimedGarbage", "warning", "Memory that the collector reclaimed",
                 "Blocks were allocated here and lost, and the collector reclaimed them.",
                 "Free the blocks, so that the program does without a collector."},
    [HIDDEN_POINTER] = {"hidden-pointer", "HiddenPointer", "error", "Hidden pointer",
                        "Blocks that were allocated here seemed lost, and were used afterwards.",
                        "Name this function or its module in --keep, or do not collect."},
};

struct result {
    const struct finding *finding;
    enum rule rule;
    uint64_t fingerprint;
};

static json_t *describe_rules(void)
{
    json_t *all = PACK("[]");
    for (size_t i = 0; i < RULE_COUNT; i++)
        json_array_append_new(all,
                              PACK("{ss ss s{ss} s{ss} s{ss} s{ss}}", "id", rules[i].id, "name",
                                   rules[i].name, "shortDescription", "text", rules[i].title,
                                   "fullDescription", "text", rules[i].meaning, "help", "text",
                                   rules[i].help, "defaultConfiguration", "level", rules[i].level));
    return all;
}

/* Takes over the text. In a message, braces would make placeholders and brackets links. */
static json_t *message_of(char *text)
{
    struct capture message;
    FILE *stream = capture_open(&message);
    for (const char *at = text; *at; at++) {
        if (strchr("{}", *at)) fputc(*at, stream);
        if (strchr("[]\\", *at)) fputc('\\', stream);
        fputc(*at, stream);
    }
    json_t *json = PACK("{ss}", "text", capture_close(&message));
    free(message.text);
    free(text);
    return json;
}

static const char *path_of(const json_t *frame)
{
    return field_string(frame, *field_string(frame, "file") ? "file" : "module");
}

/* A location must name a file, so a frame that has none stands in its module or its program. */
static json_t *location_of(const json_t *frame, const json_t *report, struct text_style style)
{
    const char *path = *path_of(frame) ? path_of(frame) : field_string(report, "program");
    char *uri = uri_for_path(*path ? path : "unknown");
    json_t *place = PACK("{s{ss ss*}}", "artifactLocation", "uri", uri, "uriBaseId",
                         uri_is_relative(uri) ? ROOT : NULL);
    free(uri);
    if (*field_string(frame, "file") && field_number(frame, "line"))
        json_object_set_new(place, "region",
                            PACK("{sI}", "startLine", (json_int_t)field_number(frame, "line")));
    struct capture label;
    char *name = frame_name(frame, style.shows_all_frames);
    print_escaped(capture_open(&label), name, "");
    free(name);
    return PACK("{so so}", "physicalLocation", place, "message", message_of(capture_close(&label)));
}

/* Only a file of the project can be annotated, so a dependency's frames give way to its caller. */
static const json_t *site_of(const json_t *stack)
{
    for (size_t i = 0; i < json_array_size(stack); i++) {
        const json_t *frame = json_array_get(stack, i);
        if (!*field_string(frame, "file") || !frame_is_own(frame)) continue;
        char *uri = uri_for_path(field_string(frame, "file"));
        bool is_in_project = uri_is_relative(uri);
        free(uri);
        if (is_in_project) return frame;
    }
    return stack_site(stack);
}

static char *text_of(const struct result *result, const json_t *site)
{
    struct documents reports = result->finding->reports;
    struct capture text;
    FILE *stream = capture_open(&text);
    fprintf(stream, "%s: ", rules[result->rule].title);
    finding_print_amount(stream, result->finding);
    if (site) {
        fputs(", from ", stream);
        frame_print(stream, site);
    }
    for (size_t i = 0; i < reports.count && i < MOST_PROCESSES; i++) {
        fputs(i ? "; " : ". In ", stream);
        process_print_command(stream, reports.items[i]->json);
    }
    if (reports.count > MOST_PROCESSES)
        fprintf(stream, "; and %zu more processes", reports.count - MOST_PROCESSES);
    fputc('.', stream);
    return capture_close(&text);
}

/* GitHub shows no stack, but it shows a code flow, which runs the other way. */
static void add_stack(json_t *json, const struct finding *finding, struct text_style style)
{
    struct steps steps = stack_steps(finding->stack, style.shows_all_frames);
    json_t *frames = PACK("[]"), *flow = PACK("[]");
    for (size_t i = 0; i < steps.count; i++) {
        if (steps.items[i].is_folded) continue;
        json_t *step =
            PACK("{so}", "location",
                 location_of(steps.items[i].frame, finding->reports.items[0]->json, style));
        json_array_append(frames, step);
        json_array_insert_new(flow, 0, step);
    }
    if (steps.count) {
        json_object_set_new(json, "stacks", PACK("[{sO}]", "frames", frames));
        json_object_set_new(json, "codeFlows",
                            PACK("[{s[{sO}]}]", "threadFlows", "locations", flow));
    }
    json_decref(frames);
    json_decref(flow);
    free(steps.items);
}

/* GitHub reads only primaryLocationLineHash. Left to itself it would hash the line, and take all
 * the leaks through one wrapper for one alert. */
static json_t *describe_result(const struct result *result, size_t ordinal, struct text_style style)
{
    const struct finding *finding = result->finding;
    const json_t *site = site_of(finding->stack), *report = finding->reports.items[0]->json;
    bool is_harmless = process_lists_freed_blocks(report) || !finding->fails_run;
    char fingerprint[48];
    snprintf(fingerprint, sizeof fingerprint, "%016" PRIx64 ":%zu", result->fingerprint, ordinal);
    json_t *json =
        PACK("{ss si ss so s[o] s{ss ss}}", "ruleId", rules[result->rule].id, "ruleIndex",
             (int)result->rule, "level", is_harmless ? "note" : rules[result->rule].level,
             "message", message_of(text_of(result, site)), "locations",
             location_of(site, report, style), "partialFingerprints", "primaryLocationLineHash",
             fingerprint, "stackByNames/v1", fingerprint);
    add_stack(json, finding, style);
    return json;
}

static struct result result_for(const struct finding *finding, bool is_possible)
{
    const json_t *report = finding->reports.items[0]->json;
    enum rule rule = is_possible                           ? POSSIBLE_LEAK
                     : field_is(report, "type", "check")   ? HIDDEN_POINTER
                     : field_is(report, "type", "garbage") ? GARBAGE
                                                           : LEAK;
    uint64_t hash = hash_text(0, rules[rule].id);
    struct steps steps = stack_steps(finding->stack, false);
    for (size_t i = 0; i < steps.count; i++)
        if (!steps.items[i].is_folded) hash = frame_hash(hash, steps.items[i].frame, true);
    free(steps.items);
    return (struct result){finding, rule, hash};
}

static int compare_numbers(uint64_t a, uint64_t b)
{
    return (a > b) - (a < b);
}

/* Stacks with the same names are numbered in the order of their lines, which edits tend to keep. */
static int by_fingerprint_and_lines(const void *left, const void *right)
{
    const struct result *a = left, *b = right;
    int order = compare_numbers(a->fingerprint, b->fingerprint);
    const json_t *one = a->finding->stack, *other = b->finding->stack;
    for (size_t i = 1; !order && i <= json_array_size(one); i++) {
        const json_t *frame = json_array_get(one, json_array_size(one) - i),
                     *rival = json_array_get(other, json_array_size(other) - i);
        const char *field = field_number(frame, "line") ? "line" : "offset";
        order = compare_numbers(field_number(frame, field), field_number(rival, field));
    }
    return order;
}

static void dump(FILE *stream, const char *before, json_t *json)
{
    fputs(before, stream);
    json_dumpf(json, stream, JSON_ENSURE_ASCII);
    json_decref(json);
}

/* One at a time, as there may be very many. */
static void print_results(FILE *stream, struct documents reports, struct text_style style)
{
    struct findings leaks = findings_gather(reports, "leaks"),
                    possible = findings_gather(reports, "possible");
    size_t count = leaks.count + possible.count;
    struct result *results = memory_array(count + 1, sizeof *results);
    for (size_t i = 0; i < leaks.count; i++) results[i] = result_for(&leaks.items[i], false);
    for (size_t i = 0; i < possible.count; i++)
        results[leaks.count + i] = result_for(&possible.items[i], true);
    qsort(results, count, sizeof *results, by_fingerprint_and_lines);
    for (size_t i = 0, ordinal = 0; i < count; i++) {
        ordinal = i && results[i].fingerprint == results[i - 1].fingerprint ? ordinal + 1 : 1;
        dump(stream, i ? ",\n" : "\n", describe_result(&results[i], ordinal, style));
    }
    free(results);
    findings_free(leaks);
    findings_free(possible);
}

static void print_unchecked(FILE *stream, const json_t *report)
{
    process_print(stream, report);
    fputs(": ", stream);
    process_print_verdict(stream, report);
    fputc('.', stream);
}

static void notify(json_t *notifications, char *text)
{
    json_array_append_new(notifications,
                          PACK("{ss so}", "level", "error", "message", message_of(text)));
}

static json_t *describe_invocation(struct documents reports)
{
    json_t *notifications = PACK("[]");
    for (size_t i = 0; i < reports.count; i++)
        if (!process_was_checked(reports.items[i]->json))
            notify(notifications, printed(print_unchecked, reports.items[i]->json));
    if (!reports.count) notify(notifications, memory_copy("No process was checked."));
    bool is_whole = !json_array_size(notifications);
    return PACK("[{sb so}]", "executionSuccessful", is_whole, "toolExecutionNotifications",
                notifications);
}

void format_sarif(FILE *stream, struct documents documents, struct text_style style)
{
    struct documents last = documents_last_reports(documents);
    char *root = uri_of_working_folder();
    fputs("{\"$schema\": \"https://json.schemastore.org/sarif-2.1.0.json\", "
          "\"version\": \"2.1.0\", \"runs\": [{",
          stream);
    dump(stream, "\n\"tool\": ",
         PACK("{s{ss ss so}}", "driver", "name", "Houki", "version", HOUKI_VERSION, "rules",
              describe_rules()));
    dump(stream, ",\n\"originalUriBaseIds\": ", PACK("{s{ss}}", ROOT, "uri", root));
    dump(stream, ",\n\"invocations\": ", describe_invocation(last));
    fputs(",\n\"results\": [", stream);
    print_results(stream, last, style);
    fputs("]}]}\n", stream);
    free(root);
    free(last.items);
}
