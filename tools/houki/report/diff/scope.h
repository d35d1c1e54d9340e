/* Which reports of two files can be compared in one part. Whatever only one side knows must be left
 * out and said, or it would seem to have appeared or gone. */
#pragma once
#include "tools/houki/report/diff/comparison.h"

/* Sets the part's title and extent, adds to its notes, and gives the reports to compare. */
void scope_settle(struct part *part, const struct side sides[SIDES], struct documents kept[SIDES]);

/* How many calls of each stack to compare, if one side was recorded with fewer; otherwise 0. */
size_t scope_depth(struct part *part, const struct pairing *pairing);

/* A copy of the entry with at most that many calls. */
json_t *scope_cut_stack(const json_t *entry, size_t depth);

__attribute__((format(printf, 2, 3))) void scope_note(struct part *part, const char *format, ...);
