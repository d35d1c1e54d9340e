/* The rules that take leaks out of reports. They are loaded at start-up, and are of two sorts.
 *
 * A line `leak:PATTERN`, as LeakSanitizer reads it, takes out the blocks that have the pattern in
 * the function, file or module of any frame, and all that they hold. An entry in Valgrind's syntax
 * describes a stack from its allocation function outwards, and takes out only that stack's blocks,
 * of the kinds that it names. */
#pragma once
#include "collectors/leaks/ledger.h"
#include "preload/names/valgrind_match.h"

/* Of Valgrind's `match-leak-kinds`. */
enum suppressed_kinds {
    SUPPRESS_DEFINITE = 1,
    SUPPRESS_INDIRECT = 2,
    SUPPRESS_POSSIBLE = 4,
    SUPPRESS_REACHABLE = 8,
    SUPPRESS_ALL = 15,
};

struct suppression {
    const char *text;   /* the pattern of a line, or the name of an entry */
    const char *source; /* the file */
    size_t line;
    unsigned kinds;
    struct stack_pattern stack; /* empty for a `leak:` line */
    struct amount amount;       /* in the report being made */
};

static inline bool suppression_is_entry(const struct suppression *rule)
{
    return rule->stack.count;
}

/* What the rule points to must last. False without memory. */
bool suppressions_add(const struct suppression *rule);

/* Rules are numbered from 1. */
uint32_t suppressions_count(void);
struct suppression *suppressions_at(uint32_t rule);

/* The first `leak:` line that matches a name, or 0. */
uint32_t suppressions_match(const char *name);

/* The pattern may be anywhere in the name; `*` stands for anything, and `^` and `$` tie it to the
 * start and the end. An empty name matches nothing. */
bool suppression_matches(const char *pattern, const char *name);

/* These give the first rule that matches a trace, or 0: among the `leak:` lines, and among the
 * entries for any of those kinds. Inside world_enter, after symbols_look_up. */
uint32_t suppressions_find_line(const struct trace *trace);
uint32_t suppressions_find_entry(const struct trace *trace, unsigned kinds);
