/* The ways from a record to another of its kind. A path spells a loop by them, and not by the turns
 * that one route happened to take, so that the paths of two reports can be compared. */
#pragma once
#include "tools/houki/report/paths/types.h"

/* "next", "(left|right)" or "(any node)", for a loop that leaves the record by these members.
 * The caller frees it. */
char *links_spell(struct type *record, const char *const *members, size_t count);
