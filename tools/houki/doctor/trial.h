/* Runs a copy of the command under the real library, and survives whatever becomes of it. */
#pragma once
#include "tools/houki/library.h"

struct trial {
    const char *problem; /* NULL if it ended well */
    const char *output;  /* all that it wrote */
};

/* The copy gets `argument`, and of Houki's settings only `variables`: NAME=value, up to a NULL. */
struct trial trial_run(const struct library *library, const char *argument,
                       const char *const *variables);

/* The rest of the first line of its output that starts with `prefix`, or NULL. */
const char *trial_line_after(struct trial trial, const char *prefix);
