#include "preload/wrappers/redirection.h"

#include "preload/linking/foreign.h"
#include "preload/linking/next.h"
#include "preload/routing/routing.h"
#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/modules.h"
#include "stackscan/linux/system.h"

#include <pthread.h>
#include <string.h>

static atomic_bool is_malloc_redirected;

/* Whoever finds one of these three may have found glibc's malloc too, or may be the next allocator,
 * passing on a block that Houki gave it. */

static void free_either(void *block)
{
    if (route_is_houkis(block))
        free(block);
    else
        LIBC(free)(block);
}

static void *reallocate_either(void *block, size_t size)
{
    bool is_houkis = block ? route_is_houkis(block) : is_malloc_redirected;
    return is_houkis ? realloc(block, size) : LIBC(realloc)(block, size);
}

static size_t usable_size_of_either(void *block)
{
    return route_is_houkis(block) ? route_usable_size(block) : LIBC(malloc_usable_size)(block);
}

static const struct taker {
    const char *name;
    enum next_index index;
    void *for_either_owner;
} takers[] = {
    {"free", NEXT_free, free_either},
    {"__libc_free", NEXT___libc_free, free_either},
    {"realloc", NEXT_realloc, reallocate_either},
    {"__libc_realloc", NEXT___libc_realloc, reallocate_either},
    {"malloc_usable_size", NEXT_malloc_usable_size, usable_size_of_either},
};
enum { TAKERS = sizeof takers / sizeof *takers };

static void replace_takers(void)
{
    for (const struct taker *taker = takers; taker < takers + TAKERS; taker++) {
        next_is_libc(taker->index); /* while libc's own can still be found */
        definition_replace(definitions_libc(), taker->name, taker->for_either_owner);
    }
}

static void redirect_takers(void)
{
    module_edit_symbols(definitions_libc(), replace_takers);
}

static bool takes_block(enum next_index index)
{
    for (const struct taker *taker = takers; taker < takers + TAKERS; taker++)
        if (taker->index == index) return true;
    return false;
}

/* A library between Houki and libc finds what it wraps with RTLD_NEXT, perhaps at its first call.
 * If that led back to Houki, the two would call each other for ever. */
static bool has_wrapper_behind(void)
{
    for (enum next_index index = 0; index < NEXT_COUNT; index++)
        if (!next_is_libc(index) && !takes_block(index)) return true;
    return false;
}

static void replace_export(const char *name, void *address)
{
    for (const struct taker *taker = takers; taker < takers + TAKERS; taker++)
        if (!strcmp(name, taker->name) && !next_is_libc(taker->index)) return;
    definition_replace(definitions_libc(), name, address);
}

static void replace_exports(void)
{
    is_malloc_redirected = true;
    definitions_visit_own(replace_export);
}

/* All or nothing: a plug-in's blocks may be reclaimed only if its other calls are seen too.
 * Otherwise it gets glibc's malloc, and Houki stands down once that is used. */
static void redirect_exports(void)
{
    if (!foreign_serves_malloc() && !has_wrapper_behind())
        module_edit_symbols(definitions_libc(), replace_exports);
}

/* Without RTLD_DEEPBIND, malloc stays glibc's. Asking a handle for it is the way of interpreters'
 * foreign calls, whose integers hide the pointer. */
void redirection_before_opening(int flags)
{
    static pthread_once_t for_takers = PTHREAD_ONCE_INIT, for_exports = PTHREAD_ONCE_INIT;
    bool is_deep = flags & RTLD_DEEPBIND;
    if (is_deep || !system_is_confined) pthread_once(&for_takers, redirect_takers);
    if (is_deep) pthread_once(&for_exports, redirect_exports);
}
