/* Runs the cases of tests/programs/growth_shapes.c. */
#pragma once
#include "tests/support/collectors.h"
#include "tests/support/command.h"
#include "tests/support/documents.h"
#include "tests/support/scratch.h"
#include "tests/support/suite.h"

static const char shapes[] = PROGRAMS "growth_shapes";

struct shape_run {
    struct outcome outcome;
    size_t peak; /* resident, in MiB */
    json_t *statistics;
    json_int_t collections;
};

/* The statistics are those of the last process to end. `setting` may be NULL. */
static inline struct shape_run shape_run(const char *const *arguments, int collector,
                                         const char *setting)
{
    const char *path = scratch_path("s.json");
    struct outcome outcome = command_run((struct command){
        .arguments = arguments,
        .preload = LIBRARY,
        .environment =
            STRINGS(string_format("HOUKI_STATS=%s", path),
                    string_format("HOUKI_COLLECTOR=%s", collector_names[collector]), setting)});
    assert_status(outcome, 0);
    json_t *all = documents_read(path), *last = json_array_get(all, json_array_size(all) - 1);
    return (struct shape_run){outcome, outcome.peak_resident_bytes >> 20, last,
                              document_integer(last, "collections")};
}
