#include "preload/foreign.h"

#include "preload/export.h"
#include "preload/fallback.h"
#include "preload/next.h"
#include "preload/routing.h"
#include "stackscan/definitions.h"
#include "stackscan/modules.h"

#include <gnu/libc-version.h>
#include <pthread.h>

struct mallinfo __libc_mallinfo(void);

static size_t (*glibc_usable_size)(void *);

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
    return foreign_is_glibc_in_use() || !module_is_libc((uintptr_t)NEXT(free));
}

/* Whoever calls the next three means glibc. That may be the next allocator itself, as a wrapper. */

static bool is_houkis(const void *block)
{
    return heap_contains(block) || fallback_owns(block);
}

EXPORT void __libc_free(void *block)
{
    if (is_houkis(block))
        route_free(block, "free");
    else
        NEXT(__libc_free)(block);
}

EXPORT void *__libc_realloc(void *block, size_t size)
{
    if (!is_houkis(block)) return NEXT(__libc_realloc)(block, size);
    if (size) return route_reallocate(block, size, "realloc");
    route_free(block, "realloc");
    return NULL;
}

static size_t usable_size(void *block)
{
    return is_houkis(block) ? route_usable_size(block) : glibc_usable_size(block);
}

/* glibc's own functions must be found before they are hidden. */
static void redirect(void)
{
    struct module libc = module_at((uintptr_t)gnu_get_libc_version());
    const Elf64_Sym *symbol = definition_in(libc.map, "malloc_usable_size");
    if (!symbol || !NEXT(free) || !NEXT(realloc) || !NEXT(malloc_usable_size)) return;
    glibc_usable_size = (size_t(*)(void *))(libc.map->l_addr + symbol->st_value);
    module_redefine(libc, "free", (uintptr_t)__libc_free);
    module_redefine(libc, "realloc", (uintptr_t)__libc_realloc);
    module_redefine(libc, "malloc_usable_size", (uintptr_t)usable_size);
}

void foreign_redirect_libc(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, redirect);
}
