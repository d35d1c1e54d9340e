/* Getting a block from the fallback arena. For programs with and without the rest of the kit. */
#pragma once
#include <stdint.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#define WIDE_ALIGNMENT ((size_t)64 << 20)

/* Maps a page where the heap would have to grow. */
static inline uintptr_t obstruct_heap(void)
{
    enum { STEP = 2 << 20, FLAGS = MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE };
    void *inside = malloc(1);
    uintptr_t end = (uintptr_t)inside / STEP * STEP;
    free(inside);
    while (syscall(SYS_mmap, end, 1L, (long)PROT_NONE, (long)FLAGS, -1L, 0L) == -1) end += STEP;
    return end;
}

/* A small heap that cannot grow has room for one such block at most. */
static inline void *fallback_block_of(size_t size)
{
    uintptr_t obstacle = obstruct_heap();
    void *first = aligned_alloc(WIDE_ALIGNMENT, size);
    void *second = aligned_alloc(WIDE_ALIGNMENT, size);
    syscall(SYS_munmap, obstacle, 1L);
    free(first);
    return second;
}
