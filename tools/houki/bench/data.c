/* The results as CSV and as JSON. */
#include "tools/houki/bench/results.h"

#include "tools/houki/report/memory.h"
#include "tools/houki/report/printing.h"
#include "tools/houki/report/unicode.h"

#include <jansson.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { FORMAT_VERSION = 1 };

/* A spreadsheet would take some first characters for the start of a formula. */
static void print_text_cell(FILE *stream, const char *text)
{
    char *rest = memory_copy(text ? text : ""), *copy = rest;
    fputs(*rest && strchr("=+-@", *rest) ? "\"'" : "\"", stream);
    for (const char *part; (part = strsep(&rest, "\""));) {
        print_escaped(stream, part, "");
        fputs(rest ? "\"\"" : "\"", stream);
    }
    free(copy);
}

static void print_number_cell(FILE *stream, double value)
{
    fputc(',', stream);
    if (!isnan(value)) fprintf(stream, "%.12g", value);
}

void results_print_csv(FILE *stream, const struct results *results)
{
    fputs("allocator,rank,flag,runs", stream);
    for (enum measure measure = 0; measure < MEASURES; measure++) {
        const char *key = measure_key(measure);
        fprintf(stream, ",%s,%s_min,%s_max", key, key, key);
        if (measure <= PEAK_BYTES) fprintf(stream, ",%s_ratio,%s_within_noise", key, key);
    }
    fputc('\n', stream);
    for (const struct result *at = results->items;
         at < results->items + results->trial->contender_count; at++) {
        print_text_cell(stream, at->contender->name);
        print_number_cell(stream, at->rank ? (double)at->rank : NAN);
        fputc(',', stream);
        print_text_cell(stream, at->contender->flag);
        print_number_cell(stream, at->rank ? (double)results->rounds : 0);
        for (enum measure measure = 0; measure < MEASURES; measure++) {
            const struct measured *measured = &at->measures[measure];
            print_number_cell(stream, measured->spread.median);
            print_number_cell(stream, measured->spread.least);
            print_number_cell(stream, measured->spread.most);
            if (measure > PEAK_BYTES) continue;
            print_number_cell(stream, measured->to_glibc.ratio.median);
            fputs(!at->rank ? "," : measured->to_glibc.is_noise ? ",true" : ",false", stream);
        }
        fputc('\n', stream);
    }
}

static json_t *text_or_null(const char *text)
{
    return text ? unicode_to_json(text) : json_null();
}

static json_t *number_or_null(double value)
{
    return isfinite(value) ? json_real(value) : json_null();
}

static json_t *measured_as_json(const struct measured *measured, size_t rounds)
{
    struct spread spread = measured->spread, ratio = measured->to_glibc.ratio;
    json_t *runs = json_array();
    for (size_t i = 0; i < rounds; i++)
        json_array_append_new(runs, number_or_null(measured->values[i]));
    json_t *json = json_pack("{sf sf sf sf sf so}", "median", spread.median, "min", spread.least,
                             "max", spread.most, "lower_quartile", spread.lower_quartile,
                             "upper_quartile", spread.upper_quartile, "runs", runs);
    if (isfinite(ratio.median))
        json_object_update_new(json, json_pack("{sf sf sf sb}", "ratio", ratio.median, "ratio_low",
                                               ratio.low, "ratio_high", ratio.high, "within_noise",
                                               measured->to_glibc.is_noise));
    return json;
}

static json_t *result_as_json(const struct result *result, size_t rounds)
{
    const struct contender *contender = result->contender;
    json_t *json =
        json_pack("{so so so so so}", "allocator", text_or_null(contender->name), "library",
                  text_or_null(contender->library), "rank",
                  result->rank ? json_integer(result->rank) : json_null(), "flag",
                  text_or_null(contender->flag), "remark", text_or_null(contender->remark));
    for (enum measure measure = 0; measure < MEASURES; measure++)
        if (!isnan(result->measures[measure].spread.median))
            json_object_set_new(json, measure_key(measure),
                                measured_as_json(&result->measures[measure], rounds));
    return json;
}

void results_print_json(FILE *stream, const struct results *results)
{
    const struct trial *trial = results->trial;
    json_t *command = json_array(), *notes = json_array(), *items = json_array();
    for (char **word = trial->command; *word; word++)
        json_array_append_new(command, text_or_null(*word));
    for (size_t i = 0; i < trial->note_count; i++)
        json_array_append_new(notes, text_or_null(trial->notes[i]));
    for (size_t i = 0; i < trial->contender_count; i++)
        json_array_append_new(items, result_as_json(&results->items[i], results->rounds));
    json_t *json =
        memory_checked(json_pack("{si ss so si si so so}", "version", FORMAT_VERSION, "type",
                                 "bench", "command", command, "runs", (int)results->rounds,
                                 "warmups", (int)trial->warmups, "notes", notes, "results", items));
    json_dumpf(json, stream, JSON_ENSURE_ASCII | JSON_REAL_PRECISION(12));
    fputc('\n', stream);
    json_decref(json);
}
