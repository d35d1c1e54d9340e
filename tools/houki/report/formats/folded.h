/* Folded stacks, which flame graph tools read: frames from the outermost inwards, and a number. */
#pragma once
#include "tools/houki/report/formats/formats.h"

/* "main;parse;strdup", after `first` unless that is NULL. An entry with no stack has the steps of
 * its path and its size. For the caller to free. */
char *folded_frames(const char *first, const json_t *entry, struct text_style style);

/* "[48-byte blocks]", or "unknown". For the caller to free. */
char *folded_size_frame(const json_t *entry);
