#include "preload/linking/foreign.h"

#include "preload/linking/next.h"
#include "stackscan/glibc/definitions.h"

#include <stdatomic.h>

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

reallocator *foreign_realloc(void)
{
    static reallocator *_Atomic found;
    static atomic_bool has_looked;
    if (has_looked) return found;
    found = definition_earlier("realloc");
    has_looked = true;
    return found;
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
