#include "preload/foreign.h"

#include "preload/export.h"
#include "preload/fallback.h"
#include "preload/next.h"
#include "preload/routing.h"
#include "stackscan/definitions.h"

struct mallinfo __libc_mallinfo(void);

/* glibc's allocator starts at its first call, and on the way passes a cancellation point. Without
 * Houki that call is the first malloc, which comes before anything can be cancelled. */
void foreign_start(void)
{
    __libc_mallinfo();
}

bool foreign_serves_malloc(void)
{
    return definition_earlier("malloc");
}

bool foreign_is_glibc_in_use(void)
{
    static atomic_bool is_in_use;
    if (is_in_use) return true;
    struct mallinfo usage = __libc_mallinfo();
    if (usage.arena || usage.hblks) is_in_use = true;
    return is_in_use;
}

bool foreign_may_own(const void *address)
{
    if ((uintptr_t)address % sizeof(void *)) return false;
    return foreign_is_glibc_in_use() || !next_is_libc(NEXT_free);
}

bool foreign_is_houkis(const void *block)
{
    return heap_contains(block) || fallback_owns(block);
}

/* Whoever calls the next two means glibc. That may be the next allocator itself, as a wrapper. */

EXPORT void __libc_free(void *block)
{
    if (foreign_is_houkis(block))
        route_free(block, "free");
    else
        NEXT(__libc_free)(block);
}

EXPORT void *__libc_realloc(void *block, size_t size)
{
    if (!foreign_is_houkis(block)) return NEXT(__libc_realloc)(block, size);
    if (size) return route_reallocate(block, size, "realloc");
    route_free(block, "realloc");
    return NULL;
}
