/* Strings, paths and the environment. The command soon exits or becomes the program, so it frees
 * no strings, and running out of memory ends it. */
#pragma once
#include <stdbool.h>

__attribute__((format(printf, 1, 2), returns_nonnull)) char *text_format(const char *format, ...);
bool text_starts_with(const char *text, const char *prefix);

const char *path_last_part(const char *path);
bool path_is_same_file(const char *one, const char *other);

/* Whether the file could be written or created. Sets errno if not, and changes nothing. */
bool path_is_writable(const char *path);

void environment_set(const char *name, const char *value);
