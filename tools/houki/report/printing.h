/* Text that came from a program or a file, made safe for a terminal. */
#pragma once
#include "tools/houki/message.h"

#include <jansson.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define print_problem message_print

/* What is not printable, and the characters in `also`, become \xNN. */
void print_escaped(FILE *stream, const char *text, const char *also);

/* As one word for a shell, in quotes where it needs them. */
void print_quoted(FILE *stream, const char *word);

/* Collects what is printed to `stream`. It must stay where it is until it is closed. */
struct capture {
    FILE *stream;
    char *text;
    size_t length;
};

FILE *capture_open(struct capture *capture);

/* These return the text, for the caller to free. */
char *capture_close(struct capture *capture);
char *printed(void (*print)(FILE *stream, const json_t *json), const json_t *json);

/* "3,200 bytes in 100 blocks". */
void print_amount(FILE *stream, uint64_t bytes, uint64_t blocks);
void print_bytes(FILE *stream, uint64_t bytes);
void print_count(FILE *stream, uint64_t count, const char *noun);
