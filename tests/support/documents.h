/* Files of one JSON document per line, as statistics and reports are. Anything malformed, missing
 * or of the wrong type fails the test. */
#pragma once
#include <jansson.h>

/* An array of the documents. */
json_t *documents_parse(const char *lines);
json_t *documents_read(const char *path);

/* The document of a file that must hold exactly one. */
json_t *document_read(const char *path);

json_int_t document_integer(const json_t *document, const char *field);
double document_number(const json_t *document, const char *field);
const char *document_string(const json_t *document, const char *field);
