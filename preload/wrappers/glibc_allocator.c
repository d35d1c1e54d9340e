/* Whoever calls these two means glibc, but may hold a block of Houki's. The caller may be the next
 * allocator itself, as a wrapper. */
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/routing/routing.h"

EXPORT void __libc_free(void *block)
{
    if (route_is_houkis(block))
        route_free(block, "free");
    else
        NEXT(__libc_free)(block);
}

EXPORT void *__libc_realloc(void *block, size_t size)
{
    if (!route_is_houkis(block)) return NEXT(__libc_realloc)(block, size);
    if (size) return route_reallocate(block, size, ALLOCATOR_realloc);
    route_free(block, "realloc");
    return NULL;
}
