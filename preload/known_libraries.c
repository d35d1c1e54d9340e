#include "preload/known_libraries.h"

#include "collectors/heap/caches.h"
#include "collectors/known_blocks.h"
#include "stackscan/linux/proc.h"
#include "stackscan/modules.h"

#include <string.h>

/* How their files' names start. Bundled copies have a suffix, as in libfontconfig-8f0a3b.so. */
static const char names[][16] = {
    "libfontconfig", /* keeps a block's distance from its holder, so that both can go in a cache */
};

enum { MOST_COPIES = 8 };

/* Changed only under the loader's lock. An entry is unused while its size is 0. */
static struct code {
    _Atomic uintptr_t start, size;
} codes[MOST_COPIES];

static bool is_on;
static __thread bool is_loading;
static __thread const struct link_map *last_seen;

static bool is_known(const struct link_map *map)
{
    const char *slash = strrchr(map->l_name, '/');
    for (size_t i = 0; i < sizeof names / sizeof *names; i++)
        if (proc_after(slash ? slash + 1 : map->l_name, names[i])) return true;
    return false;
}

static struct code *code_containing(uintptr_t address)
{
    for (struct code *code = codes; code < codes + MOST_COPIES; code++)
        if (address - code->start < code->size) return code;
    return NULL;
}

static void add(const struct link_map *map)
{
    struct module module = module_at_by_list((uintptr_t)map->l_ld);
    struct code *code = codes;
    while (code < codes + MOST_COPIES && code->size) code++;
    if (code == codes + MOST_COPIES) return;
    known_blocks_start();
    code->start = module.start;
    code->size = module.end - module.start;
}

/* Another module may have taken the place of one that was closed. */
static void look_at_modules(void)
{
    for (const struct link_map *map = _r_debug.r_map; map; map = map->l_next) {
        struct code *code = known_blocks_may_exist ? code_containing((uintptr_t)map->l_ld) : NULL;
        if (code && !is_known(map)) code->size = 0;
        if (!code && is_known(map)) add(map);
    }
}

void known_libraries_start(void)
{
    is_on = true;
    look_at_modules();
}

void known_libraries_before_loading(void)
{
    last_seen = NULL;
    if (!is_on || is_loading) return;
    is_loading = true;
    cache_avoid_fast_malloc();
}

/* The list is safe to read only while the loader adds to it. libc allocates on the way there. */
static void follow_loading(uintptr_t caller)
{
    if (module_at(caller).map != module_at(_r_debug.r_brk).map) {
        is_loading = _r_debug.r_state == RT_ADD || module_is_libc(caller);
        if (!is_loading) cache_allow_fast_malloc();
    } else if (_r_debug.r_state == RT_ADD) {
        const struct link_map *last = _r_debug.r_map;
        while (last->l_next) last = last->l_next;
        if (last != last_seen) look_at_modules();
        last_seen = last;
    }
}

bool known_libraries_include(const void *caller)
{
    if (unlikely(is_loading) && !critical.is_inside) follow_loading((uintptr_t)caller);
    return known_blocks_may_exist && code_containing((uintptr_t)caller);
}
