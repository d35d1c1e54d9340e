/* Memory goes back to the system, and malloc_trim and mallinfo2 tell the truth about it. */
#include "tests/programs/kit/kit.h"

#include <malloc.h>

#define FREES_COUNT .proof = PROOF_NONE, .skips_ignore_free = true

enum { BLOCK_SIZE = 4000, MOST_BLOCKS = 48 * MB / BLOCK_SIZE };

static void *volatile blocks[MOST_BLOCKS];

static void take(size_t bytes)
{
    for (size_t i = 0; i < bytes / BLOCK_SIZE; i++) blocks[i] = canary_of(BLOCK_SIZE);
}

static void free_all(void)
{
    for (int i = 0; i < MOST_BLOCKS; i++) {
        free(blocks[i]);
        blocks[i] = NULL;
    }
}

static size_t bytes_in_use(void)
{
    struct mallinfo2 usage = mallinfo2();
    EXPECT(usage.uordblks + usage.fordblks <= usage.arena && usage.keepcost <= usage.fordblks);
    return usage.uordblks + usage.hblkhd;
}

CASE(mallinfo_follows_use, FREES_COUNT, .adds_mode_off = true)
{
    size_t before = bytes_in_use();
    take(4 * MB);
    void *large = malloc(4 * MB), *fallback = fallback_block_of(100);
    EXPECT(large && fallback);
    free(fallback);
    size_t grown = bytes_in_use() - before;
    EXPECT(grown >= 8 * MB - BLOCK_SIZE && grown < 10 * MB);
    free(large);
    free_all();
    EXPECT(bytes_in_use() < before + MB / 4);
}

CASE(old_mallinfo_agrees, ALLOCATOR_ONLY)
{
    take(MB);
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    struct mallinfo old = mallinfo();
    EXPECT((size_t)old.uordblks == mallinfo2().uordblks && old.uordblks >= (int)MB - BLOCK_SIZE);
}

CASE(mallinfo_forgets_garbage, .needs_houki = true)
{
    churn();
    EXPECT(bytes_in_use() < CHURN_MB * MB / 2);
}

CASE(trim_says_whether_it_released, FREES_COUNT, .adds_mode_off = true)
{
    take(4 * MB);
    /* Otherwise glibc would give the memory back as it is freed. */
    void *volatile last = canary_of(BLOCK_SIZE);
    free_all();
    size_t before = resident_bytes();
    EXPECT(malloc_trim(0) == 1);
    EXPECT(resident_bytes() + 2 * MB < before);
    EXPECT(is_filled(last, CANARY_BYTE, BLOCK_SIZE));
}

/* glibc counts the same free pages again. */
CASE(second_trim_finds_nothing, FREES_COUNT, .adds_mode_off = true, .needs_houki = true)
{
    take(4 * MB);
    free_all();
    EXPECT(malloc_trim(0) == 1);
    EXPECT(malloc_trim(0) == 0);
}

CASE(trim_spares_live_blocks, FREES_COUNT, .adds_mode_off = true)
{
    enum { STRIDE = 37 };
    take(4 * MB);
    for (int i = 0; i < MOST_BLOCKS; i++)
        if (i % STRIDE) free(blocks[i]);
    malloc_trim(0);
    for (int i = 0; blocks[i]; i += STRIDE) EXPECT(is_filled(blocks[i], CANARY_BYTE, BLOCK_SIZE));
}

CASE(freed_large_block_goes_back, FREES_COUNT)
{
    void *block = canary_of(48 * MB);
    size_t peak = resident_bytes();
    free(block);
    EXPECT(resident_bytes() + 24 * MB < peak);
}

CASE(freed_small_blocks_go_back, FREES_COUNT)
{
    take(48 * MB);
    size_t peak = resident_bytes();
    free_all();
    EXPECT(resident_bytes() + 24 * MB < peak);
}

CASE(garbage_goes_back, .needs_houki = true, .settings = "HOUKI_MIN_HEAP=4M HOUKI_GROWTH=10")
{
    take(48 * MB);
    size_t peak = resident_bytes();
    for (int i = 0; i < MOST_BLOCKS; i++) blocks[i] = NULL;
    /* The generational collector looks at old blocks only every 33rd time. */
    churn_mb(5 * CHURN_MB);
    EXPECT(resident_bytes() + 16 * MB < peak);
}

CASE(untouched_calloc_costs_nothing, ALLOCATOR_ONLY)
{
    size_t before = resident_bytes();
    char *block = calloc(256, MB);
    EXPECT(block && !block[100 * MB] && resident_bytes() < before + 32 * MB);
}

CASE(alignment_costs_no_memory, ALLOCATOR_ONLY)
{
    size_t before = resident_bytes();
    for (int i = 0; i < 100; i++) blocks[i] = memset(aligned_alloc(4 * MB, PAGE), 1, PAGE);
    EXPECT(resident_bytes() < before + 8 * MB);
}

CASE(aligned_garbage_goes_back, .needs_houki = true)
{
    size_t before = resident_bytes();
    for (int i = 0; i < 150; i++) blocks[0] = memset(aligned_alloc(2 * MB, MB), 1, MB);
    EXPECT(resident_bytes() < before + 32 * MB);
}

CASE(leaking_program_stays_small, .needs_houki = true)
{
    size_t before = resident_bytes();
    churn_mb(2 * CHURN_MB);
    churn_blocks_of(MB);
    EXPECT(resident_bytes() < before + 16 * MB);
}
