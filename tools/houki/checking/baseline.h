/* The leaks that are known already, from saved reports. A program that has a report there is
 * compared with its own leaks, since two programs' functions can have the same names. Any other,
 * which may have been renamed, is compared with them all. */
#pragma once
#include "tools/houki/report/document.h"

struct baseline {
    json_t *by_program; /* a name, to a set of stacks; NULL until a file is read */
    json_t *of_all;     /* a set: a likeness's key, to the likenesses that have it */
    json_t *builds;     /* the name of a module that had no symbols, to its build id */
};

/* Adds a file's leaks. Exits if it is damaged, or holds no check that was made. */
void baseline_read(struct baseline *baseline, const char *path);

/* Moves a report's known entries from `leaks` to `baseline`, and corrects its totals. */
void baseline_apply(struct baseline *baseline, json_t *report);
