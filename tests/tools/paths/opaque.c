#include "tests/tools/paths/opaque.h"

#include <stdlib.h>

struct opaque {
    long uses;
    char *secret;
};

struct opaque *opaque_holding(char *secret)
{
    struct opaque *opaque = calloc(1, sizeof *opaque);
    opaque->secret = secret;
    return opaque;
}
