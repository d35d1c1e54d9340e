/* Runs a program in a mode that writes reports, shows them, and sums up over all its processes. */
#pragma once
#include "tools/houki/subcommand.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct checked_run_totals {
    uint64_t bytes, blocks, watched_blocks;
    size_t processes, with_findings, skipped;
    bool fails;
    bool has_known; /* findings that the baseline has too */
};

struct checked_run {
    const struct subcommand *subcommand;
    const char *mode;
    const char *subject; /* what it looks for */

    /* On stderr, if there were several processes. It leaves the line unfinished. */
    void (*print_sum)(struct checked_run_totals totals);
};

/* Takes the subcommand's arguments, and returns its exit status. */
int checked_run_main(const struct checked_run *run, char **arguments);
