/* The parts of the text format: text.c lays out a run, and text_entries.c prints its stacks. */
#pragma once
#include "tools/houki/report/formats/formats.h"

#define BOLD "1"
#define DIM "2"
#define RED "1;31"
#define YELLOW "1;33"
#define PLAIN "0"

struct printer {
    FILE *stream;
    struct text_style style;
    bool has_printed;
    json_t *build_ids; /* of the modules whose frames were printed without a name */
};

void text_paint(const struct printer *out, const char *colour);

/* Starts a paragraph, after a blank line unless it is the first. */
void text_begin_paragraph(struct printer *out);

/* A line for each, or for the first few. */
void text_print_processes(const struct printer *out, struct documents reports);

/* The entries of a list such as "leaks". With several reports, each says which have it. */
void text_print_entries(struct printer *out, struct documents reports, const char *list,
                        const char *colour);

void text_print_growing(struct printer *out, const json_t *report);
void text_print_build_ids(struct printer *out);
