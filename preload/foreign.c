#include "preload/foreign.h"

#include <dlfcn.h>
#include <malloc.h>
#include <stdatomic.h>
#include <stdint.h>

void __libc_free(void *block);

static void *find(void *_Atomic *known, const char *name)
{
    if (!*known) *known = dlsym(RTLD_NEXT, name);
    return *known;
}

#define NEXT_ALLOCATOR(name)                  \
    ({                                        \
        static void *_Atomic known;           \
        (typeof(&(name)))find(&known, #name); \
    })

bool foreign_may_own(const void *address)
{
    static atomic_bool is_in_use;
    if ((uintptr_t)address % sizeof(void *)) return false;
    if (is_in_use) return true;
    struct mallinfo2 usage = NEXT_ALLOCATOR(mallinfo2)();
    is_in_use = usage.arena || usage.hblkhd || NEXT_ALLOCATOR(free) != __libc_free;
    return is_in_use;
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
