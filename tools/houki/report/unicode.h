/* UTF-8, which is what JSON and the page must be, and what names in a binary need not be. */
#pragma once
#include <jansson.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

enum { UNICODE_REPLACEMENT = 0xFFFD, UNICODE_LONGEST = 4 };

struct character {
    uint32_t code;
    size_t length; /* 0 if the first byte starts nothing valid */
};

struct character unicode_decode(const char *bytes, size_t available);

/* Valid, and not a control character, one that reorders text, or one that XML forbids. */
bool character_is_printable(struct character next);

/* Returns the number of bytes written. */
size_t unicode_encode(uint32_t code, char *bytes);

/* A copy with each invalid byte replaced, for the caller to free; or NULL if there is none. */
char *unicode_repair(const char *bytes, size_t *length);

/* The same as a JSON string. */
json_t *unicode_to_json(const char *text);
