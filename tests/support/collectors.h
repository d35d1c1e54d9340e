/* The collectors that loop tests iterate over. Each one in the table runs every case. */
#pragma once
#include "collectors/table.h"

#include <stdbool.h>
#include <string.h>

#define COLLECTOR_NAME(name, text) text,
static const char *const collector_names[] = {COLLECTORS(COLLECTOR_NAME)};

enum { COLLECTOR_NAME_COUNT = sizeof collector_names / sizeof *collector_names };

/* The tracker that it does not use by default, or NULL if it uses none. */
static inline const char *collector_other_tracker(const char *name)
{
    bool tracks = !strcmp(name, "mostly-parallel") || !strcmp(name, "incremental") ||
                  !strcmp(name, "generational");
    return tracks ? "mprotect" : NULL;
}

static inline bool collector_is_concurrent(const char *name)
{
    return collector_other_tracker(name) || !strcmp(name, "snapshot");
}
