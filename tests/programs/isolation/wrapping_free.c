/* The same as wrapping_close.c, for the calls that any allocator behind Houki defines. */
#include <dlfcn.h>
#include <stdlib.h>

void free(void *block)
{
    typeof(free) *next = dlsym(RTLD_NEXT, "free");
    next(block);
}

void *realloc(void *block, size_t size)
{
    typeof(realloc) *next = dlsym(RTLD_NEXT, "realloc");
    return next(block, size);
}
