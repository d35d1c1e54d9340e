/* realloc keeps a block's contents wherever it goes, and does not copy more than it must. */
#include "tests/programs/kit/kit.h"

#include <malloc.h>

/* No two nearby offsets match, so a copy that is shifted shows. */
static unsigned char pattern[3 * MB];

static void make_pattern(void)
{
    for (size_t i = 0; i < sizeof pattern; i++) pattern[i] = i % 251;
}

static void *resize_and_check(void *block, size_t old_size, size_t size)
{
    block = realloc(block, size);
    EXPECT(block && malloc_usable_size(block) >= size);
    EXPECT(!memcmp(block, pattern, size < old_size ? size : old_size));
    return memcpy(block, pattern, size);
}

CASE(realloc_between_all_sizes, ALLOCATOR_ONLY)
{
    static const size_t sizes[] = {1, 15, 16, 17, 1000, 1024, 9000, 131071, 131072, 300000, MB};
    make_pattern();
    for (int from = 0; from < COUNT_OF(sizes); from++)
        for (int to = 0; to < COUNT_OF(sizes); to++)
            free(resize_and_check(resize_and_check(NULL, 0, sizes[from]), sizes[from], sizes[to]));
}

CASE(realloc_up_and_down, ALLOCATOR_ONLY)
{
    void *block = NULL;
    size_t size = 0;
    make_pattern();
    for (size_t next = 1; next < sizeof pattern; size = next, next += next / 4 + 1)
        block = resize_and_check(block, size, next);
    for (size_t next = size; next; size = next, next -= next / 4 + 1)
        block = resize_and_check(block, size, next);
    free(block);
}

CASE(realloc_of_aligned_blocks, ALLOCATOR_ONLY)
{
    make_pattern();
    for (size_t alignment = 64; alignment <= WIDE_ALIGNMENT; alignment *= 16) {
        void *block = memalign(alignment, 5000);
        EXPECT(block);
        block = resize_and_check(memcpy(block, pattern, 5000), 5000, 200000);
        free(resize_and_check(block, 200000, 10));
    }
}

CASE(realloc_keeps_all_usable_bytes, ALLOCATOR_ONLY)
{
    make_pattern();
    for (size_t size = 1; size < MB; size *= 3) {
        void *block = malloc(size);
        EXPECT(block);
        size_t usable = malloc_usable_size(block);
        free(resize_and_check(memcpy(block, pattern, usable), usable, 2 * usable));
    }
}

CASE(large_block_grows_in_place, .proof = PROOF_NONE, .needs_houki = true)
{
    int moves = 0;
    void *block = canary_of(MB);
    for (size_t size = MB; size <= 32 * MB; size += MB / 4) {
        uintptr_t before = (uintptr_t)block;
        block = realloc(block, size);
        EXPECT(block && is_filled(block, CANARY_BYTE, MB));
        moves += (uintptr_t)block != before;
    }
    EXPECT(moves <= 1);
}

/* Each is in the other's way. Copying at every step would move hundreds of megabytes. */
CASE(large_blocks_grow_in_turns, .proof = PROOF_NONE, .needs_houki = true,
     .skips_ignore_free = true)
{
    void *blocks[2] = {0};
    size_t copied = 0;
    for (size_t size = MB / 4; size <= 4 * MB; size += 2 * PAGE) {
        for (int i = 0; i < 2; i++) {
            uintptr_t before = (uintptr_t)blocks[i];
            blocks[i] = realloc(blocks[i], size);
            EXPECT(blocks[i]);
            if ((uintptr_t)blocks[i] != before) copied += size;
        }
    }
    EXPECT(copied < 64 * MB);
}

/* While the array moves, realloc itself may be all that holds the old copy and what it points to.
 */
CASE(growing_array_keeps_its_canaries, .adds_mode_off = true)
{
    enum { LENGTH = 32 << 10 };
    void **array = NULL;
    for (size_t length = 0; length < LENGTH; length++) {
        array = reallocarray(array, length + 1, sizeof *array);
        EXPECT(array);
        array[length] = canary();
        if (length % (LENGTH / CHURN_MB) == 0) churn_mb(1);
    }
    for (size_t i = 0; i < LENGTH; i++) EXPECT(is_intact(array[i]));
}
