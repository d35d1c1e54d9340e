/* The procedures that are built in. */
#pragma once
#include "tools/examples/lisp/values.h"

/* What a primitive does with its arguments. The last two take them in turn, so any number will do.
 */
enum primitive_style { ALL_AT_ONCE, FOLDING, COMPARING };

struct primitive {
    const char *name;
    value (*apply)(const char *name, value first, value second);
    size_t arguments; /* in the last two styles, the least */
    enum primitive_style style;
    int identity; /* what a single argument is folded with */
};

void primitives_define(void);
