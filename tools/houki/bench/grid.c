#include "tools/houki/bench/grid.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"

#include <math.h>

static const char *printable(const char *text)
{
    char *escaped;
    size_t length;
    FILE *stream = memory_checked(open_memstream(&escaped, &length));
    print_escaped(stream, text, "");
    return memory_checked(fclose(stream) ? NULL : escaped);
}

static const char *value_cell(enum measure measure, struct spread spread)
{
    const char *median = measure_text(measure, spread.median);
    if (!(spread.median > 0) || measure == COLLECTIONS) return median;
    return text_format("%s ±%.0f%%", median,
                       50 * (spread.upper_quartile - spread.lower_quartile) / spread.median);
}

static const char *ratio_cell(struct comparison comparison, bool is_glibc)
{
    if (isnan(comparison.ratio.median)) return "";
    return text_format("%s%.2f", comparison.is_noise && !is_glibc ? "~" : "",
                       comparison.ratio.median);
}

/* Without a result, the headings. Returns the number of cells. */
static size_t fill_row(const char **cells, const struct results *results,
                       const struct result *result)
{
    size_t count = 0;
    cells[count++] = !result ? "Rank" : result->rank ? text_format("%u", result->rank) : "flagged";
    cells[count++] = result ? printable(result->contender->name) : "Allocator";
    for (enum measure measure = 0; measure < MEASURES; measure++) {
        if (!results_have(results, measure)) continue;
        cells[count++] =
            result ? value_cell(measure, result->measures[measure].spread) : measure_title(measure);
        if (measure > PEAK_BYTES) continue;
        cells[count++] = result ? ratio_cell(result->measures[measure].to_glibc,
                                             result->contender == results->trial->contenders)
                                : "/ glibc";
    }
    return count;
}

static void add_note(struct grid *grid, const char *note)
{
    APPEND(grid->notes, grid->note_count) = printable(note);
}

struct grid grid_of(const struct results *results)
{
    const struct trial *trial = results->trial;
    struct grid grid = {printable(results_command(results)),
                        .row_count = trial->contender_count + 1};
    grid.rows = memory_array(grid.row_count, sizeof *grid.rows);
    grid.column_count = fill_row(grid.rows[0], results, NULL);
    for (size_t i = 0; i < trial->contender_count; i++) {
        const struct contender *contender = results->items[i].contender;
        fill_row(grid.rows[i + 1], results, &results->items[i]);
        if (contender->flag)
            add_note(&grid, text_format("%s is not ranked: %s.", contender->name, contender->flag));
        if (contender->remark)
            add_note(&grid, text_format("%s %s.", contender->name, contender->remark));
    }
    for (size_t i = 0; i < trial->note_count; i++) add_note(&grid, trial->notes[i]);
    add_note(&grid, text_format("Medians of %zu run%s each, ± half the interquartile range.",
                                results->rounds, results->rounds == 1 ? "" : "s"));
    add_note(&grid, "A difference marked ~, or between equal ranks, is within the noise.");
    return grid;
}
