/* One verb of the command. Each lives in a file of its own, and has a row in main.c. */
#pragma once

/* An option that is the command's own, and not one of the library's settings. */
struct own_option {
    const char *flag;
    const char *placeholder; /* NULL if it takes no value */
    const char *summary;
    void (*take)(const char *value);
};

struct subcommand {
    const char *name, *operands;
    const char *summary;              /* a phrase for `houki --help`; NULL to leave it out */
    const char *description;          /* a paragraph for its own --help */
    const struct own_option *options; /* for options_parse, ending in a row with no flag; or NULL */

    /* Takes the arguments after the name, and returns the exit status. */
    int (*main)(char **arguments);
};

extern const struct subcommand run_subcommand, leaks_subcommand, check_subcommand,
    inspect_subcommand, bench_subcommand, report_subcommand, doctor_subcommand,
    symbolize_subcommand;
