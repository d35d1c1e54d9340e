/* A report or a set of statistics, as its JSON. Fields that are missing or of the wrong type read
 * as zero or empty, so that documents from any version of the same format can be shown. */
#pragma once
#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>

struct document {
    json_t *json;
    bool is_report; /* otherwise statistics */
};

struct documents {
    struct document **items;
    size_t count;
};

/* Takes over `json`. Returns NULL, and a problem for the caller to free, if it is neither. */
struct document *document_from_json(json_t *json, char **problem);

void documents_add(struct documents *documents, struct document *document);

uint64_t field_number(const json_t *object, const char *name);
const char *field_string(const json_t *object, const char *name);
bool field_is(const json_t *object, const char *name, const char *value);

/* Adds to a field, which need not be there yet. */
void field_add(json_t *object, const char *name, uint64_t number);

/* Of two reports with one pid: whether the same process wrote both. */
bool report_continues(const json_t *report, const json_t *earlier);

/* Reports are cumulative, so each process counts by its last. The result shares the documents. */
struct documents documents_last_reports(struct documents all);

/* A new array of the entries of `leaks` in those. */
json_t *documents_leaks(struct documents all);

/* How many frames are worth showing: not those that start the program or the thread. */
size_t stack_useful_depth(const json_t *stack);

/* The function's name, or "module+0xOFFSET". For the caller to free. */
char *frame_label(const json_t *frame);
