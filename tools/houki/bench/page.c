/* The results as one HTML page, with no script: the table, and a plot of each measure. */
#include "tools/houki/bench/grid.h"

#include <math.h>
#include <string.h>

enum { WIDTH = 900, LABELS = 250, BARS = 540, ROW = 26 };

static const char opening[] =
    "<!DOCTYPE html>\n<html lang=\"en\">\n<meta charset=\"utf-8\">\n"
    "<meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n"
    "<meta http-equiv=\"Content-Security-Policy\"\n"
    "      content=\"default-src 'none'; style-src 'unsafe-inline'\">\n"
    "<title>Houki benchmark</title>\n<style>\n"
    ":root { color-scheme: light dark; }\n"
    "body { font: 15px/1.4 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; }\n"
    "h1 { font: 1.3rem ui-monospace, monospace; overflow-wrap: anywhere; }\n"
    "h2 { font-size: 1.1rem; margin: 1.6rem 0 .3rem; } p { color: #777; margin: .3rem 0; }\n"
    "table { border-collapse: collapse; margin-bottom: 1rem; white-space: nowrap; }\n"
    "th, td { padding: .3rem .6rem; border-bottom: 1px solid #8885; text-align: right; }\n"
    "th:nth-child(2), td:nth-child(2) { text-align: left; }\n"
    "svg { width: 100%; max-width: 900px; } text { font-size: 14px; fill: currentColor; }\n"
    "rect { fill: #a9b1ba; } rect.houki { fill: #5aa2e8; }\n"
    "circle { fill: currentColor; opacity: .55; }\n</style>\n";

static void print_element(FILE *stream, const char *tag, const char *text)
{
    fprintf(stream, "<%s>", tag);
    for (; *text; text++) fprintf(stream, strchr("<>&\"'", *text) ? "&#%d;" : "%c", *text);
    fprintf(stream, "</%s>", tag);
}

static void print_bar(FILE *stream, const struct results *results, size_t index,
                      enum measure measure, double scale, int top)
{
    const struct result *result = &results->items[index];
    const struct measured *measured = &result->measures[measure];
    fprintf(stream, "<rect%s x=\"%d\" y=\"%d\" width=\"%.1f\" height=\"%d\"/>",
            result->contender->mode ? " class=\"houki\"" : "", LABELS, top + 3,
            fmax(measured->spread.median * scale, 1), ROW - 6);
    for (size_t i = 0; i < results->rounds; i++)
        if (measured->values[i] >= 0)
            fprintf(stream, "<circle cx=\"%.1f\" cy=\"%d\" r=\"2.5\"/>",
                    LABELS + measured->values[i] * scale, top + ROW / 2);
    fprintf(stream, "<text x=\"%.1f\" y=\"%d\">%s</text>\n",
            LABELS + fmax(measured->spread.most * scale, 0) + 10, top + ROW - 8,
            measure_text(measure, measured->spread.median));
}

static void print_plot(FILE *stream, const struct results *results, const struct grid *grid,
                       enum measure measure)
{
    double most = 0;
    int bars = 0;
    for (size_t i = 0; i < results->trial->contender_count; i++) {
        most = fmax(most, results->items[i].measures[measure].spread.most);
        bars += !isnan(results->items[i].measures[measure].spread.median);
    }
    if (!most) return;
    print_element(stream, "h2", measure_title(measure));
    fprintf(stream, "\n<svg role=\"img\" aria-label=\"%s\" viewBox=\"0 0 %d %d\">\n",
            measure_title(measure), WIDTH, bars * ROW);
    int top = 0;
    for (size_t i = 0; i < results->trial->contender_count; i++) {
        if (isnan(results->items[i].measures[measure].spread.median)) continue;
        fprintf(stream, "<text x=\"%d\" y=\"%d\" text-anchor=\"end\">", LABELS - 10, top + ROW - 8);
        print_element(stream, "tspan", grid->rows[i + 1][GRID_NAME_COLUMN]);
        fputs("</text>", stream);
        print_bar(stream, results, i, measure, BARS / most, top);
        top += ROW;
    }
    fputs("</svg>\n", stream);
}

void results_print_page(FILE *stream, const struct results *results)
{
    struct grid grid = grid_of(results);
    fputs(opening, stream);
    print_element(stream, "h1", grid.title);
    fputs("\n<table>", stream);
    for (size_t row = 0; row < grid.row_count; row++) {
        fputs("\n<tr>", stream);
        for (size_t i = 0; i < grid.column_count; i++)
            print_element(stream, row ? "td" : "th", grid.rows[row][i]);
    }
    fputs("\n</table>\n", stream);
    for (size_t i = 0; i < grid.note_count; i++) print_element(stream, "p", grid.notes[i]);
    print_element(stream, "p", "In the plots a bar is the median, and a dot is one run.");
    for (enum measure measure = 0; measure < MEASURES; measure++)
        print_plot(stream, results, &grid, measure);
    fputs("</html>\n", stream);
}
