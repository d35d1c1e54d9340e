/* The ways to print documents. All but text and JSON use each process's last report. */
#pragma once
#include "tools/houki/report/document.h"

#include <stdio.h>

/* What --show picks. */
enum memory_kind { MEMORY_ALL, MEMORY_LEAKED, MEMORY_LIVE, MEMORY_GROWTH };

struct text_style {
    enum memory_kind shown;
    bool has_colour;
    bool shows_all;        /* every stack, and not just the largest */
    bool shows_all_frames; /* every frame under its whole name, those of runtimes too */
};

enum { FORMAT_MOST_ENDINGS = 4 };

struct format {
    const char *name;
    const char *endings[FORMAT_MOST_ENDINGS]; /* of the files that are written in it */
    void (*print)(FILE *stream, struct documents documents, struct text_style style);
};

/* Both ignore case, and return NULL if there is none. */
const struct format *format_named(const char *name);
const struct format *format_for_path(const char *path);

/* "text, json, ... or html", for a message. */
const char *format_names(void);

/* Colour on a terminal, unless NO_COLOR is set. */
bool text_suits_colour(FILE *stream);

/* The text for a whole run, given each process's last report, without a line that sums it up.
 * Of several processes, those that have nothing to tell are left out, so it may print nothing. */
void format_findings(FILE *stream, struct documents last_reports, struct text_style style);

/* One document, for those who print them as they arrive. */
void format_text(FILE *stream, const struct document *document, struct text_style style);
void format_json(FILE *stream, const struct document *document);

/* The entries of the table. */
void format_all_text(FILE *stream, struct documents documents, struct text_style style);
void format_all_json(FILE *stream, struct documents documents, struct text_style style);
void format_folded(FILE *stream, struct documents documents, struct text_style style);
void format_pprof(FILE *stream, struct documents documents, struct text_style style);
void format_suppressions(FILE *stream, struct documents documents, struct text_style style);
void format_page(FILE *stream, struct documents documents, struct text_style style);
void format_junit(FILE *stream, struct documents documents, struct text_style style);
void format_sarif(FILE *stream, struct documents documents, struct text_style style);
void format_valgrind(FILE *stream, struct documents documents, struct text_style style);
