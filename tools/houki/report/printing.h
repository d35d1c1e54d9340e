/* Text that came from a program or a file, made safe for a terminal. */
#pragma once
#include "tools/houki/message.h"

#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>

#define print_problem message_print

/* Control characters, invalid UTF-8 and the characters in `also` become \xNN. */
void print_escaped(FILE *stream, const char *text, const char *also);

/* "3,200 bytes in 100 blocks". */
void print_amount(FILE *stream, uint64_t bytes, uint64_t blocks);
void print_bytes(FILE *stream, uint64_t bytes);
void print_count(FILE *stream, uint64_t count, const char *noun);
