/* A window onto a stream of text, as UTF-8 even where the stream is UTF-16. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

enum encoding { ENCODING_UNKNOWN, ENCODING_UTF8, ENCODING_UTF16_LITTLE, ENCODING_UTF16_BIG };

struct source {
    int descriptor;
    const char *text; /* read and not yet consumed; moved by source_fill */
    size_t length;
    size_t line; /* how many have been consumed */
    int error;   /* of a failed read */

    enum encoding encoding;
    char *buffer;
    size_t capacity;
    unsigned char held[4]; /* the start of a character whose end has not been read */
    size_t held_count;
};

/* Reads on. False at the end of the stream, which may have grown by the next call. */
bool source_fill(struct source *source);

void source_consume(struct source *source, size_t length);
void source_free(struct source *source);
