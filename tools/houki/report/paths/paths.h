/* Says who holds each entry of `reachable` and `growing`, in the program's own words.
 *
 * The library knows no types. It writes a route: the offsets and sizes along one chain of blocks
 * from a root (route.h). Here the root becomes a variable (roots.h), each hop becomes the fields
 * that its offset stands for (walk.h), and what repeats is folded (folding.h). */
#pragma once
#include <jansson.h>

/* Replaces each `route` with `path` and `steps`. The report's frames must have their names. */
void paths_fill_in(json_t *report);
