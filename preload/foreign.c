#include "preload/foreign.h"

#include "collectors/heap/span.h"
#include "preload/fallback.h"
#include "preload/routing.h"
#include "stackscan/modules.h"

#include <dlfcn.h>
#include <gnu/libc-version.h>
#include <malloc.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdint.h>

struct mallinfo __libc_mallinfo(void);

static void *find(void *_Atomic *known, const char *name)
{
    if (!*known) atomic_compare_exchange_strong(known, &(void *){NULL}, dlsym(RTLD_NEXT, name));
    return *known;
}

static struct {
    void *_Atomic free, *_Atomic realloc, *_Atomic malloc_usable_size;
} next;

#define NEXT_ALLOCATOR(name) ((typeof(&(name)))find(&next.name, #name))

/* A malloc that is not Houki's may only be a wrapper, or the program's stub for calling it. */
bool foreign_serves_malloc(void)
{
    void *(*allocate)(size_t) = dlsym(RTLD_DEFAULT, "malloc");
    if (module_at((uintptr_t)allocate).map == module_at((uintptr_t)&next).map) return false;
    void (*release)(void *) = dlsym(RTLD_DEFAULT, "free");
    size_t in_fallback = fallback_allocated_bytes();
    void *block = allocate(1);
    bool is_foreign = !heap_contains(block) && fallback_allocated_bytes() == in_fallback;
    release(block);
    return is_foreign;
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
    return foreign_is_glibc_in_use() || !module_is_libc((uintptr_t)NEXT_ALLOCATOR(free));
}

void foreign_free(void *block)
{
    NEXT_ALLOCATOR(free)(block);
}

void *foreign_reallocate(void *block, size_t size)
{
    return NEXT_ALLOCATOR(realloc)(block, size);
}

size_t foreign_usable_size(void *block)
{
    return NEXT_ALLOCATOR(malloc_usable_size)(block);
}

static void own_free(void *block)
{
    route_free(block, "free");
}

static void *own_realloc(void *block, size_t size)
{
    if (!block) return route_allocate((struct request){size, GRANULE, USE_PLAIN});
    if (size) return route_reallocate(block, size, "realloc");
    route_free(block, "realloc");
    return NULL;
}

static void redirect(void)
{
    struct module libc = module_at((uintptr_t)gnu_get_libc_version());
    module_redefine(libc, "free", (uintptr_t)own_free);
    module_redefine(libc, "realloc", (uintptr_t)own_realloc);
    module_redefine(libc, "malloc_usable_size", (uintptr_t)route_usable_size);
}

/* glibc's own functions must be found before they are hidden. */
void foreign_redirect_libc(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    if (NEXT_ALLOCATOR(free) && NEXT_ALLOCATOR(realloc) && NEXT_ALLOCATOR(malloc_usable_size))
        pthread_once(&once, redirect);
}
