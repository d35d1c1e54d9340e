/* Blocks whose pages the program moves, unmaps, guards or seals. */
#include "tests/programs/kit/kit.h"

#include <sys/syscall.h>

enum { INSTALL_GUARD = 102, SEAL = 462 };

static void *volatile *pages_with_canaries(void)
{
    void *volatile *block = aligned_alloc(PAGE, 8 * PAGE);
    memset((void *)block, 0, 8 * PAGE);
    canaries_fill(block + 7 * PAGE / sizeof *block);
    return block;
}

/* Kernels before 6.13 have no guard regions. */
CASE(blocks_with_gaps)
{
    void *volatile *blocks[] = {pages_with_canaries(), pages_with_canaries(),
                                pages_with_canaries()};
    EXPECT(!munmap((char *)blocks[0] + PAGE, PAGE));
    EXPECT(!madvise((char *)blocks[1] + PAGE, PAGE, INSTALL_GUARD) || errno == EINVAL);
    canaries_fill(blocks[2]);
    void *volatile *moved = mremap((void *)blocks[2], PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED,
                                   map(PAGE, MAP_PRIVATE));
    EXPECT(moved != MAP_FAILED);
    churn();
    canaries_verify(moved);
    for (int i = 0; i < COUNT_OF(blocks); i++)
        canaries_verify(blocks[i] + 7 * PAGE / sizeof(void *));
}

CASE(pages_moved_into_a_block)
{
    void *pages = map(PAGE, MAP_PRIVATE), *block = (void *)pages_with_canaries();
    churn_mb(4);
    EXPECT(mremap(pages, PAGE, PAGE, MREMAP_MAYMOVE | MREMAP_FIXED, block) == block);
    canaries_hold_in(block);
}

/* Kernels before 6.10 cannot seal. */
CASE(sealed_block)
{
    void *volatile *block = aligned_alloc(PAGE, 4 * PAGE);
    EXPECT(!syscall(SEAL, block, 4 * PAGE, 0) || errno == ENOSYS);
    canaries_hold_in(block);
    canaries_hold_in(block + PAGE / sizeof *block);
}
