/* Writing values. */
#pragma once
#include "tools/examples/lisp/values.h"

#include <stdio.h>

/* Fails on a value that contains itself. */
void print(FILE *file, value object);

/* For messages: only the start of a large value, and with control characters escaped. */
void print_briefly(FILE *file, value object);
void print_harmlessly(FILE *file, const char *text);
