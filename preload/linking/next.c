#include "preload/linking/next.h"

#include "stackscan/glibc/definitions.h"

#include <errno.h>
#include <stdatomic.h>

#define NEXT_NAME(name) #name,
static const char names[NEXT_COUNT][24] = {WRAPPED_FUNCTIONS(NEXT_NAME)};
static void *_Atomic next[NEXT_COUNT], *_Atomic in_libc[NEXT_COUNT];

/* Stands in for a function that is newer than the libc in use. All of those fail with -1. */
static long missing(void)
{
    errno = ENOSYS;
    return -1;
}

/* The first answer stays: redirection.h changes later ones. */
static void *remember(void *_Atomic *answer, void *found)
{
    atomic_compare_exchange_strong(answer, &(void *){NULL}, found ? found : (void *)missing);
    return *answer;
}

void *next_find(enum next_index index)
{
    void *known = next[index];
    return known ? known : remember(&next[index], definition_next(names[index]));
}

void *next_find_in_libc(enum next_index index)
{
    void *known = in_libc[index];
    return known ? known
                 : remember(&in_libc[index], definition_in(definitions_libc(), names[index]));
}

bool next_is_libc(enum next_index index)
{
    return next_find(index) == next_find_in_libc(index);
}
