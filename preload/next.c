#include "preload/next.h"

#include "stackscan/definitions.h"

#include <stdatomic.h>

#define NEXT_NAME(name) #name,
static const char names[NEXT_COUNT][24] = {WRAPPED_FUNCTIONS(NEXT_NAME)};
static void *_Atomic found[NEXT_COUNT];

/* The first answer stays: foreign_redirect_libc changes later ones. */
void *next_find(enum next_index index)
{
    if (!found[index])
        atomic_compare_exchange_strong(&found[index], &(void *){NULL},
                                       definition_next(names[index]));
    return found[index];
}
