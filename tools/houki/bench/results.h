/* A trial's outcome, worked out once for all formats. */
#pragma once
#include "tools/houki/bench/spread.h"
#include "tools/houki/bench/trial.h"

#include <stdio.h>

struct measured {
    double *values; /* one for each round */
    struct spread spread;
    struct comparison to_glibc;
};

struct result {
    const struct contender *contender;
    unsigned rank; /* by wall time, and shared where that is within the noise; 0 if flagged */
    struct measured measures[MEASURES];
};

struct results {
    const struct trial *trial;
    struct result *items; /* one for each contender, in order of rank */
    size_t rounds;
};

struct results results_of(const struct trial *trial);

/* Whether any contender has that measure. */
bool results_have(const struct results *results, enum measure measure);

/* As JSON and CSV name it, and as a heading does. */
const char *measure_key(enum measure measure);
const char *measure_title(enum measure measure);

/* With its unit, to three digits. */
char *measure_text(enum measure measure, double value);

/* The command, quoted as for a shell. */
char *results_command(const struct results *results);

void results_print_table(FILE *stream, const struct results *results);
void results_print_markdown(FILE *stream, const struct results *results);
void results_print_csv(FILE *stream, const struct results *results);
void results_print_json(FILE *stream, const struct results *results);
void results_print_page(FILE *stream, const struct results *results);
