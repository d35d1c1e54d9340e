/* Preloads Debian's libgc as malloc, as a peer for single-threaded workloads.
 * Build with -DIGNORE_FREE to leave all reclaiming to the collector. */
#include <gc.h>
#include <malloc.h>
#include <stdbool.h>
#include <string.h>

void *__libc_malloc(size_t size);
void *__libc_realloc(void *block, size_t size);

static bool ready;

__attribute__((constructor)) static void start(void)
{
    GC_INIT();
    ready = true;
}

static bool collected(void *block)
{
    return ready && GC_base(block);
}

void *malloc(size_t size)
{
    return ready ? GC_malloc(size) : __libc_malloc(size);
}

void *calloc(size_t count, size_t size)
{
    return ready ? GC_malloc(count * size) : memset(__libc_malloc(count * size), 0, count * size);
}

void *realloc(void *block, size_t size)
{
    return !block             ? malloc(size)
           : collected(block) ? GC_realloc(block, size)
                              : __libc_realloc(block, size);
}

size_t malloc_usable_size(void *block)
{
    return collected(block) ? GC_size(block) - 1 : 0;
}

void free(void *block)
{
#ifndef IGNORE_FREE
    if (collected(block)) GC_free(block);
#else
    (void)block;
#endif
}
