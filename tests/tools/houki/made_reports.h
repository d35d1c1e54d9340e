/* Reports written out in a test, with backticks for JSON's quotes. */
#pragma once
#include "tests/tools/checks.h"

#include <string.h>

/* A frame of the module /absent/app in the build `id`. */
#define AT(id, function, line, offset)                                                    \
    "{`function`: `" function "`, `file`: `app.c`, `line`: " #line ", `offset`: " #offset \
    ", `module`: `/absent/app`, `build_id`: `" id "`}"
#define MAIN(id) AT(id, "main", 90, 900)

/* Blocks of 10 bytes. */
#define ENTRY(blocks, more, frames) \
    "{`bytes`: " #blocks "0, `blocks`: " #blocks ", " more "`stack`: [" frames "]}"
#define HELD(path, steps) "`path`: `" path "`, `steps`: [" steps "], "

static inline json_t *made_json(const char *text)
{
    char *copy = string_format("%s", text);
    for (char *at = copy; (at = strchr(at, '`'));) *at = '"';
    json_error_t error;
    json_t *json = json_loads(copy, 0, &error);
    ck_assert_msg(json, "%s in %s", error.text, copy);
    return json;
}

static inline void add_totals(json_t *report, const char *list, const char *name)
{
    const json_t *entries = json_object_get(report, list);
    for (const char *const *unit = STRINGS("bytes", "blocks"); entries && *unit; unit++) {
        json_int_t sum = 0;
        for (size_t i = 0; i < json_array_size(entries); i++)
            sum += json_integer_value(json_object_get(json_array_get(entries, i), *unit));
        json_object_set_new(report, string_format("%s_%s", name, *unit), json_integer(sum));
    }
}

/* One line: the first report of "app", with these fields on top, and totals that fit its lists. */
static inline char *made_report(int pid, const char *fields)
{
    json_t *report = made_json(string_format(
        "{`version`: 1, `program`: `app`, `pid`: %d, `sequence`: 1, `symbolized`: true, "
        "`leaks`: []}",
        pid));
    json_object_update(report, made_json(string_format("{%s}", fields)));
    add_totals(report, "leaks", "leaked");
    add_totals(report, "baseline", "baseline");
    add_totals(report, "reachable", "reachable");
    return string_format("%s\n", json_dumps(report, 0));
}

static inline char *made_live(int pid, const char *entries)
{
    return made_report(pid, string_format("`reachable`: [%s]", entries));
}
