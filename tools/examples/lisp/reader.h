/* Turning text into values. */
#pragma once
#include "tools/examples/lisp/values.h"

struct reader {
    const char *path;
    const char *at;
    int line;
};

/* Takes in the whole file. */
struct reader reader_open(const char *path);

/* False at the end. */
bool reader_next(struct reader *reader, value *datum);
