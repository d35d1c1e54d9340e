/* The options of a subcommand that starts a program: a flag for each setting, and --help. */
#pragma once
#include "tools/houki/subcommand.h"

#include <stdbool.h>

/* Puts the flags' values in the environment, and returns the program and its arguments. Exits
 * after --help, --version or a mistake. */
char **options_parse(const struct subcommand *subcommand, char **arguments);

bool options_is_help(const char *argument);

/* Exits, if the argument is --version. */
void options_answer_version(const char *argument);

struct option_value {
    const char *flag, *value; /* the value is NULL if there is none */
};

/* Takes `--flag=value` or `--flag value` off the front. */
struct option_value options_split(char ***arguments);

/* What is left after the options, less any `--`. Exits if that is nothing. */
char **options_command(const struct subcommand *subcommand, char **arguments);
