#include "preload/wrappers/next.h"

#include <dlfcn.h>

#define NEXT_NAME(name) #name,
static const char names[NEXT_COUNT][24] = {WRAPPED_FUNCTIONS(NEXT_NAME)};
static void *_Atomic found[NEXT_COUNT];

void *next_find(enum next_index index)
{
    if (!found[index]) found[index] = dlsym(RTLD_NEXT, names[index]);
    return found[index];
}

void next_find_all(void)
{
    for (int index = 0; index < NEXT_COUNT; index++) next_find(index);
}
