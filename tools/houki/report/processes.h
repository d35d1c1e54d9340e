/* How a report's process is named, and what is said of it in one line. All that is printed here is
 * safe for a terminal. */
#pragma once
#include "tools/houki/report/document.h"

#include <stdio.h>

bool process_was_checked(const json_t *report);
bool process_has_findings(const json_t *report);

/* An entry that only suppressed blocks hold is listed, but fails no run. */
bool entry_is_excused(const json_t *entry);
bool process_fails_run(const json_t *report);

/* In ignore-free mode the garbage includes what the program freed, and so shows no fault. */
bool process_lists_freed_blocks(const json_t *report);

/* Its arguments as a shell would take them, with long ones cut; or else its program's name. */
void process_print_command(FILE *stream, const json_t *report);

/* The same, and " (pid 7)". */
void process_print(FILE *stream, const json_t *report);

/* Only " (pid 7)", if that is known. */
void process_print_id(FILE *stream, const json_t *report);

/* "32 bytes in 1 block leaked", "no leaks", or why it was not checked. */
void process_print_verdict(FILE *stream, const json_t *report);

/* The same for all of them: "64 bytes in 2 blocks leaked by 2 of 3 processes". */
void processes_print_verdict(FILE *stream, struct documents reports);
