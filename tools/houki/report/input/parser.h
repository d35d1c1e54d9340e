/* Parses one document with Jansson, sharing what repeats.
 *
 * Nearly all of a large report is frames, and few of them differ. Each object at a frame's depth is
 * parsed only the first time that its text is seen, which saves most of the time and memory. So a
 * frame may be in many stacks, and must not be changed in place. */
#pragma once
#include <jansson.h>

/* Invalid UTF-8 is replaced rather than refused. Returns NULL and sets `error` on failure. */
json_t *parser_parse(const char *text, size_t length, json_error_t *error);
