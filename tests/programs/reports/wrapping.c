/* A program with a malloc of its own, around glibc's. It leaves the aligned forms alone. */
#include "tests/programs/reports/scene.h"

void *__libc_malloc(size_t size), *__libc_realloc(void *block, size_t size),
    __libc_free(void *block);

void *malloc(size_t size)
{
    return __libc_malloc(size);
}

void *realloc(void *block, size_t size)
{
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
}
