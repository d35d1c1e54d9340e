/* The results as cells of text, for the formats that people read. Nothing in them is escaped yet,
 * except for control characters and invalid UTF-8. */
#pragma once
#include "tools/houki/bench/results.h"

enum { GRID_MOST_COLUMNS = 2 + 2 * MEASURES, GRID_NAME_COLUMN = 1 };

struct grid {
    const char *title;
    const char *(*rows)[GRID_MOST_COLUMNS]; /* the first has the headings */
    size_t row_count, column_count;
    const char **notes;
    size_t note_count;
};

struct grid grid_of(const struct results *results);
