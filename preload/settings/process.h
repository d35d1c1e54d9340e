/* Facts about this process that must be had before libc has finished starting. */
#pragma once
#include <stdbool.h>

char **process_environment(void);

/* The last part of argv[0], as it was at the first call. */
const char *process_name(void);

enum { PROCESS_LONGEST_ARGUMENTS = 4096 };

/* The arguments as a JSON list, as they were at the first call. A long list ends in "...". */
const char *process_arguments(void);

/* Whether the name above, or that of the file that was run (such as a script), is this one. */
bool process_is_named(const char *name);

/* The id that outputs carry. A helper process that writes them has another of its own. */
int process_id(void);

/* Whether the parent was started under Houki with HOUKI_EXITCODE, so that it is only inherited. */
bool process_parent_sets_exit_code(void);
