/* The ways to print documents. All but text and JSON use each process's last report. */
#pragma once
#include "tools/houki/report/document.h"

#include <stdio.h>

struct text_style {
    bool has_colour, shows_all;
};

/* Colour on a terminal, unless NO_COLOR is set. */
bool text_suits_colour(FILE *stream);

void format_text(FILE *stream, const struct document *document, struct text_style style);
void format_json(FILE *stream, const struct document *document);
void format_folded(FILE *stream, struct documents documents);
void format_suppressions(FILE *stream, struct documents documents);
void format_page(FILE *stream, struct documents documents);
