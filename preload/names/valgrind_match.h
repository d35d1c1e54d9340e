/* Whether the lines of an entry in Valgrind's syntax describe a stack. */
#pragma once
#include "preload/names/valgrind_stack.h"

enum frame_pattern_kind { FRAME_BY_FUNCTION, FRAME_BY_OBJECT, FRAME_BY_SOURCE, FRAMES_OF_ANY_KIND };

struct frame_pattern {
    enum frame_pattern_kind kind;
    unsigned line;    /* in the source; 0 for any */
    const char *name; /* all of it must match; `*` stands for anything and `?` for one byte */
};

struct stack_pattern {
    const struct frame_pattern *frames;
    size_t count;
};

/* The pattern starts at the allocation function, and need not reach the stack's end. Where the
 * stack was cut, the lines past its depth do not count. */
bool valgrind_match(struct stack_pattern pattern, const struct valgrind_stack *stack);
