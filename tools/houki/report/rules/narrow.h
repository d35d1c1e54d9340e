/* Finds the function by which a `leak:` rule can name a leak without hiding others.
 *
 * Such a rule matches any frame of any stack, so its function must be neither a wrapper, which
 * allocates for others, nor a dispatcher, under which other code runs. A stack cannot show that:
 * `grab, main` and `old_leak, main` look alike. The program's file can, so a function qualifies if
 * - it is the user's, and is not the outermost of those, as `main` and a thread's start are;
 * - one function at most calls it, in the reports and in the code;
 * - its type gives it no way to hand a block out, or else it has one chain of callers from the
 *   start of the stack, and does not hand out untyped memory;
 * - all that it calls either is on the stacks of its leaks, or cannot allocate. */
#pragma once
#include <jansson.h>

/* Remembers what it finds. `leaks` are all the entries that there are. */
struct narrowing *narrowing_start(const json_t *leaks);
void narrowing_end(struct narrowing *narrowing);

struct narrowest {
    const char *function; /* NULL if none qualifies */
    const char *problem;  /* and then a clause that says why */
};

struct narrowest narrowing_find(struct narrowing *narrowing, const json_t *stack);
