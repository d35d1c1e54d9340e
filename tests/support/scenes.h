/* Runs the programs of tests/programs/reports, and reads their reports. */
#pragma once
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

struct scene_run {
    struct outcome outcome;
    json_t *reports, *last;
};

/* In report mode, with a JSON file for a destination. `settings` come on top, and may be NULL. */
struct scene_run scene_run(const char *program, const char *scene, const char *const *settings);

/* The same with the report as text on stderr. */
struct outcome scene_run_as_text(const char *program, const char *scene,
                                 const char *const *settings);

/* The first frame in an entry's stack whose function starts with `name`, or NULL. */
json_t *entry_frame(const json_t *entry, const char *name);

/* The first entry of a report's list with such a frame, or NULL. */
json_t *report_entry(const json_t *report, const char *list, const char *name);
