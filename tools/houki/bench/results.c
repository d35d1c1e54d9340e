#include "tools/houki/bench/results.h"

#include "tools/houki/common.h"
#include "tools/houki/report/memory.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

static const char *const names[MEASURES][2] = {
    {"wall_seconds", "Wall time"},
    {"cpu_seconds", "CPU time"},
    {"peak_bytes", "Peak memory"},
    {"collections", "Collections"},
    {"max_pause_ms", "Longest pause"},
    {"total_pause_ms", "All pauses"},
    {"figure", "Figure"},
};

const char *measure_key(enum measure measure)
{
    return names[measure][0];
}

const char *measure_title(enum measure measure)
{
    return names[measure][1];
}

static char *three_digits(double value, const char *unit)
{
    return text_format("%.*f%s",
                       fabs(value) >= 99.95   ? 0
                       : fabs(value) >= 9.995 ? 1
                                              : 2,
                       value, unit);
}

char *measure_text(enum measure measure, double value)
{
    if (isnan(value)) return text_format("%s", "");
    switch (measure) {
    case PEAK_BYTES: return three_digits(value / (1 << 20), " MiB");
    case COLLECTIONS: return text_format("%.0f", value);
    case FIGURE: return three_digits(value, "");
    case LONGEST_PAUSE_MS:
    case TOTAL_PAUSE_MS: return three_digits(value, " ms");
    default: return value < 1 ? three_digits(value * 1000, " ms") : three_digits(value, " s");
    }
}

static char *quoted(const char *word)
{
    static const char plain[] =
        "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@%";
    if (*word && !word[strspn(word, plain)]) return text_format("%s", word);
    char *text = memory_array(4 * strlen(word) + 3, 1), *at = stpcpy(text, "'");
    for (; *word; word++) at = *word == '\'' ? stpcpy(at, "'\\''") : mempcpy(at, word, 1);
    *at = '\'';
    return text;
}

char *results_command(const struct results *results)
{
    char *line;
    size_t length;
    FILE *stream = memory_checked(open_memstream(&line, &length));
    for (char **word = results->trial->command; *word; word++)
        fprintf(stream, "%s%s", quoted(*word), word[1] ? " " : "");
    return memory_checked(fclose(stream) ? NULL : line);
}

bool results_have(const struct results *results, enum measure measure)
{
    for (size_t i = 0; i < results->trial->contender_count; i++)
        if (!isnan(results->items[i].measures[measure].spread.median)) return true;
    return false;
}

static struct result result_of(const struct contender *contender, const struct result *glibc,
                               size_t rounds)
{
    struct result result = {.contender = contender};
    for (int measure = 0; measure < MEASURES; measure++) {
        struct measured *measured = &result.measures[measure];
        double *values = measured->values = memory_array(rounds + 1, sizeof *values);
        for (size_t i = 0; i < rounds; i++)
            values[i] = contender->flag ? NAN : contender->samples[i].values[measure];
        measured->spread = spread_of(values, rounds);
        measured->to_glibc =
            spread_compare(values, glibc ? glibc->measures[measure].values : values, rounds);
    }
    return result;
}

static int by_wall_time(const void *first, const void *second)
{
    const struct result *a = first, *b = second;
    double x = a->contender->flag ? INFINITY : a->measures[WALL_SECONDS].to_glibc.ratio.median;
    double y = b->contender->flag ? INFINITY : b->measures[WALL_SECONDS].to_glibc.ratio.median;
    return x != y ? (x > y) - (x < y)
                  : (a->contender > b->contender) - (a->contender < b->contender);
}

static void rank(struct results *results)
{
    qsort(results->items, results->trial->contender_count, sizeof *results->items, by_wall_time);
    const struct result *leader = NULL;
    for (size_t i = 0; i < results->trial->contender_count && !results->items[i].contender->flag;
         i++) {
        struct result *result = &results->items[i];
        bool is_level =
            leader && spread_compare(result->measures[WALL_SECONDS].values,
                                     leader->measures[WALL_SECONDS].values, results->rounds)
                          .is_noise;
        result->rank = is_level ? leader->rank : i + 1;
        if (!is_level) leader = result;
    }
}

/* After an interruption, the last round may not be whole. */
struct results results_of(const struct trial *trial)
{
    struct results results = {trial, memory_array(trial->contender_count, sizeof *results.items),
                              trial->runs};
    for (size_t i = 0; i < trial->contender_count; i++)
        if (!trial->contenders[i].flag && trial->contenders[i].sample_count < results.rounds)
            results.rounds = trial->contenders[i].sample_count;
    for (size_t i = 0; i < trial->contender_count; i++)
        results.items[i] =
            result_of(&trial->contenders[i], i ? results.items : NULL, results.rounds);
    rank(&results);
    return results;
}
