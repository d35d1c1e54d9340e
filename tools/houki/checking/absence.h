/* Why a process on the roster was not checked to its end. */
#pragma once
#include <jansson.h>

struct absence {
    const char *name;        /* for a report's `skipped` */
    const char *explanation; /* a clause */
};

/* The entry is the process's latest start, fork, exec or spawn note, with what came since:
 * `status`, `is_ending`, `is_running`, and `cut_short` if its last report did not cover it all. */
struct absence absence_of(const json_t *entry);
