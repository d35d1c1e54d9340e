#include "preload/wrappers/displaced_allocator.h"

#include "preload/life/lifecycle.h"
#include "preload/linking/operator_list.h"
#include "preload/routing/routing.h"
#include "stackscan/glibc/definitions.h"
#include "stackscan/glibc/modules.h"

#include <malloc.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

/* Each of the functions takes a block, and at most three more words. */
struct arguments {
    size_t second, third;
};
typedef size_t taker(void *block, size_t second, size_t third, size_t fourth);

static size_t own_free(void *block, struct arguments unused)
{
    (void)unused;
    free(block);
    return 0;
}

static size_t own_size(void *block, struct arguments unused)
{
    (void)unused;
    return route_usable_size(block);
}

static size_t own_realloc(void *block, struct arguments arguments)
{
    return (size_t)realloc(block, arguments.second);
}

/* mimalloc's gives a block even for no bytes. */
static size_t own_mi_realloc(void *block, struct arguments arguments)
{
    return (size_t)realloc(block, arguments.second ? arguments.second : 1);
}

static size_t own_mi_expand(void *block, struct arguments arguments)
{
    return arguments.second <= route_usable_size(block) ? (size_t)block : 0;
}

static size_t own_rallocx(void *block, struct arguments arguments)
{
    enum { ALIGNMENT_SHIFT = 0x3f, ZEROED = 0x40 };
    char *moved = memalign((size_t)1 << (arguments.third & ALIGNMENT_SHIFT), arguments.second);
    if (!moved) return 0;
    size_t old_size = route_usable_size(block), size = route_usable_size(moved);
    memcpy(moved, block, size < old_size ? size : old_size);
    if (arguments.third & ZEROED && size > old_size) memset(moved + old_size, 0, size - old_size);
    free(block);
    return (size_t)moved;
}

/* By returning the size, xallocx says that it has left the block as it was. */
// clang-format off
#define FREEING(each) \
    DELETE_OPERATORS(each) each(free) each(cfree) each(dallocx) each(sdallocx) \
    each(tc_free) each(tc_cfree) each(tc_free_sized) \
    each(tc_delete) each(tc_delete_nothrow) each(tc_delete_sized) each(tc_delete_aligned) \
    each(tc_delete_aligned_nothrow) each(tc_delete_sized_aligned) \
    each(tc_deletearray) each(tc_deletearray_nothrow) each(tc_deletearray_sized) \
    each(tc_deletearray_aligned) each(tc_deletearray_aligned_nothrow) \
    each(tc_deletearray_sized_aligned) \
    each(mi_free) each(mi_cfree) each(mi_free_size) each(mi_free_aligned) each(mi_free_size_aligned)
#define MEASURING(each) \
    each(malloc_usable_size) each(malloc_size) each(sallocx) each(xallocx) each(tc_malloc_size) \
    each(MallocExtension_GetAllocatedSize) each(mi_usable_size) each(mi_malloc_size) \
    each(mi_malloc_usable_size)
#define TAKERS(each) \
    FREEING(each) MEASURING(each) each(realloc) each(tc_realloc) each(mi_realloc) \
    each(mi_expand) each(rallocx)
// clang-format on

#define TAKER_INDEX(name) TAKER_##name,
enum { TAKERS(TAKER_INDEX) TAKER_COUNT };

static taker *originals[TAKER_COUNT];

#define STAND_IN(name, own)                                                                    \
    static size_t either_##name(void *block, size_t second, size_t third, size_t fourth)       \
    {                                                                                          \
        return route_is_houkis(block) ? own(block, (struct arguments){second, third})          \
                                      : originals[TAKER_##name](block, second, third, fourth); \
    }
#define FREEING_STAND_IN(name) STAND_IN(name, own_free)
#define MEASURING_STAND_IN(name) STAND_IN(name, own_size)
FREEING(FREEING_STAND_IN)
MEASURING(MEASURING_STAND_IN)
STAND_IN(realloc, own_realloc)
STAND_IN(tc_realloc, own_realloc)
STAND_IN(mi_realloc, own_mi_realloc)
STAND_IN(mi_expand, own_mi_expand)
STAND_IN(rallocx, own_rallocx)

/* Code rather than a table, which every process would have to relocate. */
static taker *stand_in(int index)
{
#define TAKER_CASE(name) \
    if (index == TAKER_##name) return either_##name;
    TAKERS(TAKER_CASE)
    return NULL;
}

#define TAKER_NAME(name) #name,
static const char names[TAKER_COUNT][40] = {TAKERS(TAKER_NAME)};

static const struct link_map *allocator;
static bool is_redirected;

static const struct link_map *find_allocator(void)
{
    for (const struct link_map *map = definitions_own_module(); map; map = definitions_after(map))
        if ((module_is_named(map, "libjemalloc") || module_is_named(map, "libtcmalloc") ||
             module_is_named(map, "libmimalloc")) &&
            definition_in(map, "malloc"))
            return map;
    return NULL;
}

static void replace_definitions(void)
{
    for (int i = 0; i < TAKER_COUNT; i++) {
        originals[i] = definition_in(allocator, names[i]);
        definition_replace(allocator, names[i], stand_in(i));
    }
    is_redirected = true;
}

static void *replacement_of(void *address)
{
    bool is_allocators =
        (uintptr_t)address - allocator->l_addr < (uintptr_t)allocator->l_ld - allocator->l_addr;
    for (int i = 0; is_allocators && i < TAKER_COUNT; i++)
        if (address == originals[i]) return stand_in(i);
    return address;
}

static void redirect(void)
{
    allocator = find_allocator();
    module_edit_symbols(allocator, replace_definitions);
    for (const struct link_map *map = _r_debug.r_map; map && is_redirected;
         map = definitions_after(map))
        is_redirected = module_rebind(map, replacement_of);
}

const struct link_map *displaced_allocator(void)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    lifecycle_start();
    if (find_allocator()) pthread_once(&once, redirect);
    return is_redirected ? allocator : NULL;
}

/* A program in C calls no operator, which would have this done. */
__attribute__((constructor)) static void on_load(void)
{
    displaced_allocator();
}
