/* Turns the text of a suppression file into rules. Both syntaxes may be in one file.
 *
 * What is wrong is left out, a line or a whole entry at a time, so a fault can only make a report
 * longer. */
#pragma once
#include <stddef.h>

enum { LONGEST_ENTRY = 500 /* frames, as in Valgrind */ };

/* `source` names the text. The first few faults get a line each, which starts with `variable`;
 * unless that is NULL. */
void suppressions_read(const char *bytes, size_t size, const char *source, const char *variable);
