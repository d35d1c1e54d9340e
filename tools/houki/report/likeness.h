/* Whether two allocation stacks are the same leak in different builds. They are compared by their
 * functions' names, so lines and addresses may move.
 *
 * A frame with no name has only its module and offset. But what a system library shows of its
 * insides depends on the machine's updates and debug packages, so a run of such frames counts only
 * by the function at which it was entered. */
#pragma once
#include <jansson.h>
#include <stdbool.h>

/* What is compared of a report's entry: an array. The function that allocated is its first frame,
 * where the report names it. */
json_t *likeness_of(const json_t *entry);

/* The same for all that match. For the caller to free. */
char *likeness_key(const json_t *likeness);

bool likeness_matches(const json_t *one, const json_t *other);

/* Whether the frame is known only by its offset, so that a rebuild changes it. */
bool likeness_needs_address(const json_t *frame);
