#include "tools/houki/report/document.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

enum { NEWEST_VERSION = 1 };

uint64_t field_number(const json_t *object, const char *name)
{
    json_int_t value = json_integer_value(json_object_get(object, name));
    return value > 0 ? value : 0;
}

const char *field_string(const json_t *object, const char *name)
{
    const char *value = json_string_value(json_object_get(object, name));
    return value ? value : "";
}

bool field_is(const json_t *object, const char *name, const char *value)
{
    return !strcmp(field_string(object, name), value);
}

void field_add(json_t *object, const char *name, uint64_t number)
{
    json_int_t sum = (json_int_t)((field_number(object, name) + number) & INT64_MAX);
    json_object_set_new_nocheck(object, name, memory_checked(json_integer(sum)));
}

static bool has_number(const json_t *object, const char *name)
{
    return json_is_integer(json_object_get(object, name));
}

static char *find_problem(const json_t *json, bool is_report)
{
    uint64_t version = field_number(json, "version");
    if (!version || (!is_report && !has_number(json, "collections")))
        return memory_copy(
            "not a report or statistics: expected \"version\" with \"leaks\" or \"collections\"");
    if (version > NEWEST_VERSION)
        return memory_format("format version %" PRIu64 " is newer than this houki reads (%d)",
                             version, NEWEST_VERSION);
    const json_t *leaks = json_object_get(json, "leaks");
    if (is_report && (!json_is_array(leaks) || !has_number(json, "leaked_bytes")))
        return memory_copy("not a report: expected a list of \"leaks\", and \"leaked_bytes\"");
    for (size_t i = 0; i < json_array_size(leaks); i++) {
        const json_t *leak = json_array_get(leaks, i);
        if (!has_number(leak, "bytes") || !json_is_array(json_object_get(leak, "stack")))
            return memory_format("not a report: leak %zu needs \"bytes\" and a \"stack\"", i + 1);
    }
    return NULL;
}

struct document *document_from_json(json_t *json, char **problem)
{
    bool is_report = json_object_get(json, "leaks");
    if ((*problem = find_problem(json, is_report))) {
        json_decref(json);
        return NULL;
    }
    struct document *document = memory_array(1, sizeof *document);
    *document = (struct document){json, is_report};
    return document;
}

void documents_add(struct documents *documents, struct document *document)
{
    documents->items = memory_grow(documents->items, documents->count, sizeof(struct document *));
    documents->items[documents->count++] = document;
}

/* An id can be used again, by a process whose reports count from one again. Inspections are not
 * counted, so there only the process's age tells. */
bool report_continues(const json_t *report, const json_t *earlier)
{
    if (!field_is(report, "reason", "inspect") && !field_is(earlier, "reason", "inspect"))
        return field_number(report, "sequence") != 1;
    return field_is(report, "program", field_string(earlier, "program")) &&
           json_number_value(json_object_get(report, "elapsed_ms")) >=
               json_number_value(json_object_get(earlier, "elapsed_ms"));
}

/* An id of 0 is unknown, and so never the same as another. */
struct documents documents_last_reports(struct documents all)
{
    struct documents last = {0};
    json_t *places = memory_checked(json_object());
    for (size_t i = 0; i < all.count; i++) {
        const json_t *json = all.items[i]->json;
        if (!all.items[i]->is_report) continue;
        char *key = memory_format("%" PRIu64, field_number(json, "pid"));
        size_t place = field_number(json, "pid") ? field_number(places, key) : 0;
        if (place && place <= last.count && report_continues(json, last.items[place - 1]->json)) {
            if (!json_object_get(json, "skipped") ||
                !field_number(last.items[place - 1]->json, "leaked_blocks"))
                last.items[place - 1] = all.items[i];
        } else {
            documents_add(&last, all.items[i]);
            json_object_set_new(places, key, json_integer((json_int_t)last.count));
        }
        free(key);
    }
    json_decref(places);
    return last;
}

json_t *documents_leaks(struct documents all)
{
    struct documents last = documents_last_reports(all);
    json_t *leaks = memory_checked(json_array());
    for (size_t i = 0; i < last.count; i++)
        json_array_extend(leaks, json_object_get(last.items[i]->json, "leaks"));
    free(last.items);
    return leaks;
}

static bool is_start_up(const json_t *frame)
{
    const char *function = field_string(frame, "function");
    return !strcmp(function, "_start") ||
           text_starts_with(path_last_part(field_string(frame, "module")), "libc.so");
}

/* libc has several names for clone, and without its debug information none. */
static bool is_thread_start(const json_t *last, const json_t *before)
{
    const char *function = field_string(last, "function");
    if (text_starts_with(function, "clone") || (is_start_up(last) && strstr(function, "clone")))
        return true;
    return is_start_up(last) && is_start_up(before) && !*function &&
           !*field_string(before, "function");
}

size_t stack_useful_depth(const json_t *stack)
{
    size_t whole = json_array_size(stack), depth = whole;
    const json_t *last = json_array_get(stack, whole - 1),
                 *before = json_array_get(stack, whole - 2);
    /* A stripped program's entry point has no name, but libc's start-up comes right after it. */
    if (text_starts_with(field_string(before, "function"), "__libc_start_main"))
        depth--;
    else if (!field_is(last, "function", "_start") && !is_thread_start(last, before))
        return whole;
    while (depth && is_start_up(json_array_get(stack, depth - 1))) depth--;
    return depth ? depth : whole;
}

char *frame_label(const json_t *frame)
{
    if (*field_string(frame, "function")) return memory_copy(field_string(frame, "function"));
    const char *module = path_last_part(field_string(frame, "module"));
    return memory_format("%s%s0x%" PRIx64, module, *module ? "+" : "",
                         field_number(frame, "offset"));
}
