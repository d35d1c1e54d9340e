/* Follows the nesting of JSON text without parsing it, and can go on when more text arrives. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

struct brackets {
    size_t at; /* just past what was last found */
    int depth;
    bool in_string;
};

enum bracket {
    BRACKET_OPEN,
    BRACKET_CLOSE,
    BRACKET_DAMAGE, /* a control character where JSON allows none */
    BRACKET_NONE,   /* the text ran out */
};

enum bracket brackets_next(struct brackets *brackets, const char *text, size_t length);
