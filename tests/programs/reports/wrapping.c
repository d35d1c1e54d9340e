/* A program with a malloc of its own, around glibc's. It leaves the aligned forms alone. */
#include "tests/programs/reports/scene.h"

#include <dlfcn.h>

void *__libc_malloc(size_t size), *__libc_realloc(void *block, size_t size),
    __libc_free(void *block);

void *malloc(size_t size)
{
    return __libc_malloc(size);
}

static volatile size_t reallocs;

void *realloc(void *block, size_t size)
{
    reallocs++;
    return __libc_realloc(block, size);
}

void free(void *block)
{
    __libc_free(block);
}

SCENE(mixes_blocks)
{
    free(realloc(aligned_alloc(64, 64), 1000));
    free(realloc(calloc(1, 10), 1000));
    free(realloc(malloc(10), 1000));
    size_t before = reallocs;
    free(reallocarray(NULL, 10, 10));
    REQUIRE(reallocs == before + 1);
}

SCENE(mixes_blocks_with_a_deeply_bound_plugin)
{
    void *plugin = dlopen(PLUGINS "exchanging.so", RTLD_NOW | RTLD_DEEPBIND);
    REQUIRE(plugin);
    void *(*exchange)(void *) = dlsym(plugin, "exchange");
    free(exchange(malloc(10)));
    free(exchange(aligned_alloc(64, 64)));
}
