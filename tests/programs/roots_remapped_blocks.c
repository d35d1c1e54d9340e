/* Blocks whose pages the program moves, unmaps, guards or seals. */
#include "tests/programs/kit/kit.h"

#include <linux/userfaultfd.h>
#include <sys/ioctl.h>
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

/* A ring buffer whose second half mirrors its first. */
CASE(shared_pages_over_a_block, .is_captured = true)
{
    int file = memfd_create("ring", 0);
    char *ring = aligned_alloc(PAGE, 2 * PAGE);
    EXPECT(!ftruncate(file, PAGE));
    for (char *half = ring; half < ring + 2 * PAGE; half += PAGE)
        EXPECT(mmap(half, PAGE, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file, 0) == half);
    canaries_fill((void *)ring);
    churn();
    canaries_verify((void *)(ring + PAGE));
}

static int faults;

static void *supply_pages(void *unused)
{
    static _Alignas(PAGE) char page[PAGE] = {7};
    for (struct uffd_msg fault; read(faults, &fault, sizeof fault) > 0;)
        ioctl(faults, UFFDIO_COPY,
              &(struct uffdio_copy){fault.arg.pagefault.address & -PAGE, (uintptr_t)page, PAGE, 0,
                                    0});
    return unused;
}

/* The thread that supplies the pages is stopped while the block is marked. */
CASE(pages_that_the_program_supplies)
{
    enum { SIZE = 16 * PAGE };
    char *volatile block = aligned_alloc(PAGE, SIZE);
    struct uffdio_register missing = {{(uintptr_t)block, SIZE}, UFFDIO_REGISTER_MODE_MISSING, 0};
    faults = (int)syscall(SYS_userfaultfd, UFFD_USER_MODE_ONLY);
    if (faults >= 0) {
        EXPECT(!ioctl(faults, UFFDIO_API, &(struct uffdio_api){.api = UFFD_API}));
        EXPECT(!ioctl(faults, UFFDIO_REGISTER, &missing) && !madvise(block, SIZE, MADV_DONTNEED));
        spawn(supply_pages, NULL);
    }
    churn();
    for (size_t at = 0; faults >= 0 && at < SIZE; at += PAGE) EXPECT(block[at] == 7);
}
