/* The library's settings, each a variable with a flag. They are kept in the environment, where the
 * program inherits them. Which values are valid is for the library to say: see probe.h. */
#pragma once
#include <stdbool.h>

struct setting {
    const char *flag, *variable;
    const char *placeholder, *summary; /* for --help; a flag with no placeholder means 1 */
    bool is_destination;
};

/* Ends with a row that has no flag. */
extern const struct setting settings[];

/* NULL if there is none. */
const struct setting *settings_with_flag(const char *flag);

/* A variable as the library reads it: without surrounding blanks, and NULL if nothing is left. */
const char *settings_value(const char *variable);

/* A flag replaces what was inherited. Several --suppressions add up, and an empty one clears. */
void settings_set_by_flag(const struct setting *setting, const char *value);
bool settings_was_set_by_flag(const struct setting *setting);
