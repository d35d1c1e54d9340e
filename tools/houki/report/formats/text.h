/* The parts of the text format: text.c lays out a run, text_entries.c prints its leaks, and
 * text_live.c what it still holds. */
#pragma once
#include "tools/houki/report/formats/formats.h"

#define BOLD "1"
#define DIM "2"
#define RED "1;31"
#define YELLOW "1;33"
#define PLAIN "0"

enum { TEXT_MOST_SHOWN = 20 };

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

/* How many of a list to print, and the line that stands for the others. */
size_t text_shown_of(const struct printer *out, size_t count, size_t most);
void text_print_rest(const struct printer *out, size_t hidden, const char *what);

/* Each ends its last line. `via` is the folded frame that this one called, or NULL. */
void text_print_frame(const struct printer *out, const json_t *frame, const json_t *via);
void text_print_stack(const struct printer *out, const json_t *stack);

/* ", of up to 31 bytes each", for an entry that has a size in place of a stack. False for others.
 */
bool text_print_size(const struct printer *out, const json_t *entry);

/* The line that says what holds a live or growing entry. */
void text_print_holder(const struct printer *out, const json_t *entry);

void text_print_growing(struct printer *out, const json_t *report);
void text_print_live(struct printer *out, const json_t *report);
void text_print_build_ids(struct printer *out);
