#include "preload/linking/known_libraries.h"

#include "collectors/heap/cache_table.h"
#include "collectors/keep/known_blocks.h"
#include "stackscan/glibc/modules.h"

#include <limits.h>

/* How their files' names start. Bundled copies have a suffix, as in libfontconfig-8f0a3b.so. */
static const char names[][16] = {
    "libfontconfig", /* keeps a block's distance from its holder, so that both can go in a cache */
};

enum { MOST_COPIES = 4 };

/* Changed only under the loader's lock on its list. An entry is unused while its size is 0. */
static struct code {
    _Atomic uintptr_t start, size;
    bool is_listed;
} codes[MOST_COPIES];

static bool is_on;
static __thread bool is_loading;

static bool is_known(const struct link_map *map)
{
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (module_is_named(map, names[i])) return true;
    return false;
}

static void note_listed(struct module module)
{
    struct code *place = NULL;
    for (struct code *code = codes; code < codes + MOST_COPIES; code++)
        if (code->size ? code->start == module.start && code->size == module.end - module.start
                       : !place)
            place = code;
    if (!place) return;
    known_blocks_start();
    place->start = module.start;
    place->size = module.end - module.start;
    place->is_listed = true;
}

/* The loader holds its lock while it calls this, so the whole list is read in the first call. A
 * library that was closed loses its entry, since another may take its addresses. */
static int look_at_modules(struct dl_phdr_info *first, size_t size, void *unused)
{
    static unsigned long long additions;
    (void)size, (void)unused;
    if (first->dlpi_adds == additions) return true;
    additions = first->dlpi_adds;
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next)
        if (is_known(map)) note_listed(module_at_by_list((uintptr_t)map->l_ld));
    for (struct code *code = codes; code < codes + MOST_COPIES; code++) {
        if (!code->is_listed) code->size = 0;
        code->is_listed = false;
    }
    return true;
}

/* No other thread exists yet, so this needs no lock. */
void known_libraries_start(void)
{
    is_on = true;
    look_at_modules(&(struct dl_phdr_info){.dlpi_adds = ULLONG_MAX}, 0, NULL);
}

void known_libraries_before_loading(void)
{
    if (!is_on || is_loading) return;
    is_loading = true;
    cache_avoid_fast_malloc();
}

/* libc allocates on the way to the loader. */
static void follow_loading(uintptr_t caller)
{
    bool is_loader = module_at(caller).map == module_at(_r_debug.r_brk).map;
    if (_r_debug.r_state == RT_ADD) {
        if (is_loader) dl_iterate_phdr(look_at_modules, NULL);
    } else if (!is_loader && !module_is_libc(caller)) {
        is_loading = false;
        cache_allow_fast_malloc();
    }
}

bool known_libraries_include(const void *caller)
{
    if (unlikely(is_loading) && !critical.is_inside) follow_loading((uintptr_t)caller);
    for (struct code *code = codes; known_blocks_may_exist && code < codes + MOST_COPIES; code++)
        if ((uintptr_t)caller - code->start < code->size) return true;
    return false;
}
