/* A trace as Valgrind would show it. For use inside world_enter, after symbols_look_up. */
#pragma once
#include "collectors/records/stack_table.h"

/* Each inlined call is a frame. */
struct valgrind_frame {
    const char *function; /* the linker's name, or ??? */
    const char *object;   /* the module's path with its links followed, or ??? */
    const char *file;     /* the last part of the path; empty if unknown */
    unsigned line;
    bool is_inlined, is_in_libc;
};

/* Valgrind's stacks begin in its own allocation function. Its releases and builds differ in which
 * of those call each other, so there are several ways in which one stack may begin. */
struct valgrind_beginning {
    const char *function, *caller; /* the second may be NULL */
    size_t replaced;               /* how many of the frames it stands for */
};

enum { MOST_BEGINNINGS = 6 };

struct valgrind_stack {
    struct valgrind_beginning beginnings[MOST_BEGINNINGS];
    size_t beginning_count;
    const struct valgrind_frame *frames; /* from the caller outwards */
    size_t count;
    size_t cut_at; /* the depth of the trace, if that is all that is ever recorded; or 0 */
};

/* The result lasts until the next call. False without memory. */
bool valgrind_stack_of(const struct trace *trace, struct valgrind_stack *stack);
