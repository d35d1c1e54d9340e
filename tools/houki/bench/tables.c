/* The results for a terminal, and as Markdown. */
#include "tools/houki/bench/grid.h"

#include <string.h>

static int width_of(const char *text)
{
    int width = 0;
    for (; *text; text++) width += (*text & 0xC0) != 0x80;
    return width;
}

static void print_aligned_row(FILE *stream, const char **cells, const int *widths, size_t count)
{
    while (count && !*cells[count - 1]) count--;
    for (size_t i = 0; i < count; i++) {
        int room = widths[i] - width_of(cells[i]);
        bool is_name = i == GRID_NAME_COLUMN;
        fprintf(stream, "%*s%s%*s", (i ? 2 : 0) + (is_name ? 0 : room), "", cells[i],
                is_name && i + 1 < count ? room : 0, "");
    }
    fputc('\n', stream);
}

void results_print_table(FILE *stream, const struct results *results)
{
    struct grid grid = grid_of(results);
    int widths[GRID_MOST_COLUMNS] = {0};
    for (size_t row = 0; row < grid.row_count; row++)
        for (size_t i = 0; i < grid.column_count; i++)
            if (width_of(grid.rows[row][i]) > widths[i]) widths[i] = width_of(grid.rows[row][i]);
    fprintf(stream, "%s\n\n", grid.title);
    for (size_t row = 0; row < grid.row_count; row++)
        print_aligned_row(stream, grid.rows[row], widths, grid.column_count);
    fputc('\n', stream);
    for (size_t i = 0; i < grid.note_count; i++) fprintf(stream, "%s\n", grid.notes[i]);
}

static void print_inert(FILE *stream, const char *text)
{
    for (; *text; text++) {
        if (strchr("<>&", *text))
            fputs(*text == '<' ? "&lt;" : *text == '>' ? "&gt;" : "&amp;", stream);
        else
            fprintf(stream, strchr("\\`*_[]|~#$!", *text) ? "\\%c" : "%c", *text);
    }
}

void results_print_markdown(FILE *stream, const struct results *results)
{
    struct grid grid = grid_of(results);
    fputs("Command: ", stream);
    print_inert(stream, grid.title);
    fputs("\n\n", stream);
    for (size_t row = 0; row < grid.row_count; row++) {
        for (size_t i = 0; i < grid.column_count; i++) {
            fputs("| ", stream);
            print_inert(stream, grid.rows[row][i]);
            fputc(' ', stream);
        }
        fputs("|\n", stream);
        for (size_t i = 0; !row && i < grid.column_count; i++)
            fputs(i == GRID_NAME_COLUMN ? "|---" : "|--:", stream);
        if (!row) fputs("|\n", stream);
    }
    fputc('\n', stream);
    for (size_t i = 0; i < grid.note_count; i++) {
        fputs("- ", stream);
        print_inert(stream, grid.notes[i]);
        fputc('\n', stream);
    }
}
