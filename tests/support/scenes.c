#include "tests/support/scenes.h"

#include <unistd.h>

enum { MOST_SETTINGS = 12 };

static struct outcome run(const char *program, const char *scene, const char *destination,
                          const char *const *settings)
{
    const char *environment[MOST_SETTINGS + 1] = {"HOUKI_MODE=report",
                                                  string_format("HOUKI_REPORT=%s", destination)};
    for (int i = 2; i < MOST_SETTINGS && settings && *settings; i++) environment[i] = *settings++;
    return command_run((struct command){
        .arguments = STRINGS(string_format(PROGRAMS "reports/%s", program), scene),
        .environment = environment,
        .preload = VERIFIED_LIBRARY,
    });
}

struct scene_run scene_run(const char *program, const char *scene, const char *const *settings)
{
    const char *path = scratch_path("report.json");
    struct scene_run result = {.outcome = run(program, scene, path, settings)};
    ck_assert_msg(!access(path, F_OK), "no report: %s", outcome_describe(&result.outcome));
    result.reports = documents_read(path);
    result.last = json_array_get(result.reports, json_array_size(result.reports) - 1);
    return result;
}

struct outcome scene_run_as_text(const char *program, const char *scene,
                                 const char *const *settings)
{
    return run(program, scene, "", settings);
}

json_t *entry_frame(const json_t *entry, const char *name)
{
    const json_t *stack = json_object_get(entry, "stack");
    for (size_t i = 0; i < json_array_size(stack); i++) {
        const char *function =
            json_string_value(json_object_get(json_array_get(stack, i), "function"));
        if (function && string_starts_with(function, name)) return json_array_get(stack, i);
    }
    return NULL;
}

json_t *report_entry(const json_t *report, const char *list, const char *name)
{
    const json_t *entries = json_object_get(report, list);
    for (size_t i = 0; i < json_array_size(entries); i++)
        if (entry_frame(json_array_get(entries, i), name)) return json_array_get(entries, i);
    return NULL;
}
