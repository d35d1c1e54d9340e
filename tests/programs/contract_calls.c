/* Each entry point of the malloc family keeps glibc's promises. */
#include "tests/programs/kit/kit.h"

#include <dlfcn.h>
#include <malloc.h>
#include <stddef.h>

static volatile size_t huge = SIZE_MAX - PAGE, zero;

static bool is_aligned(const void *block, size_t alignment)
{
    return block && (uintptr_t)block % alignment == 0;
}

static size_t next_size(size_t size)
{
    return size < 1100 ? size + 1 : size + size / 5;
}

CASE(impossible_sizes, .adds_mode_off = true)
{
    void *volatile block = canary();
    void *untouched = block;
    const size_t sizes[] = {huge, huge + PAGE, huge / 2, huge / 2 + PAGE, huge >> 8};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        EXPECT(REFUSED(malloc(sizes[i])) && REFUSED(calloc(1, sizes[i])));
        EXPECT(REFUSED(realloc(block, sizes[i])) && REFUSED(realloc(NULL, sizes[i])));
        EXPECT(REFUSED(memalign(64, sizes[i])) && REFUSED(aligned_alloc(PAGE, sizes[i])));
        EXPECT(REFUSED(valloc(sizes[i])) && REFUSED(pvalloc(sizes[i])));
        EXPECT(posix_memalign(&untouched, 64, sizes[i]) == ENOMEM && untouched == block);
    }
    volatile size_t wraps_to_zero = (size_t)1 << 32;
    EXPECT(REFUSED(calloc(wraps_to_zero, wraps_to_zero)));
    EXPECT(REFUSED(reallocarray(NULL, wraps_to_zero, wraps_to_zero)));
    EXPECT(REFUSED(reallocarray(block, wraps_to_zero, wraps_to_zero)));
    churn();
    EXPECT(is_intact(block));
}

CASE(zero_sizes, ALLOCATOR_ONLY)
{
    void *blocks[] = {malloc(zero),        malloc(zero),       calloc(zero, 8), calloc(8, zero),
                      realloc(NULL, zero), memalign(64, zero), valloc(zero),    pvalloc(zero)};
    for (int i = 0; i < COUNT_OF(blocks); i++) {
        EXPECT(blocks[i]);
        for (int other = 0; other < i; other++) EXPECT(blocks[i] != blocks[other]);
    }
    for (int i = 0; i < COUNT_OF(blocks); i++) free(blocks[i]);
    EXPECT(!realloc(canary(), zero) && !reallocarray(canary(), zero, 8));
    free(NULL);
    EXPECT(malloc_usable_size(NULL) == 0);
}

/* Programs such as SQLite use every byte that malloc_usable_size reports. */
CASE(usable_bytes_are_the_blocks_own, ALLOCATOR_ONLY)
{
    enum { NEIGHBOURS = 3 };
    for (size_t size = 1; size < MB; size = next_size(size)) {
        void *blocks[NEIGHBOURS];
        for (int i = 0; i < NEIGHBOURS; i++) {
            blocks[i] = malloc(size);
            EXPECT(is_aligned(blocks[i], _Alignof(max_align_t)));
            EXPECT(malloc_usable_size(blocks[i]) >= size);
            memset(blocks[i], i, malloc_usable_size(blocks[i]));
        }
        for (int i = 0; i < NEIGHBOURS; i++) {
            EXPECT(is_filled(blocks[i], i, malloc_usable_size(blocks[i])));
            free(blocks[i]);
        }
    }
}

CASE(end_of_usable_bytes_keeps_block)
{
    static char *volatile ends[MANY];
    static size_t usable;
    for (int i = 0; i < MANY; i++) {
        char *block = canary();
        usable = malloc_usable_size(block);
        ends[i] = block + usable;
    }
    churn();
    for (int i = 0; i < MANY; i++) EXPECT(is_intact(ends[i] - usable));
}

static void use_aligned(void *block, size_t alignment, size_t size)
{
    EXPECT(is_aligned(block, alignment) && malloc_usable_size(block) >= size);
    memset(block, CANARY_BYTE, size);
    errno = EDOM;
    free(block);
    EXPECT(errno == EDOM);
}

CASE(alignments, ALLOCATOR_ONLY)
{
    static const size_t sizes[] = {1, 100, PAGE, 5000, 140000};
    for (size_t alignment = sizeof(void *); alignment <= WIDE_ALIGNMENT; alignment *= 2) {
        for (int i = 0; i < COUNT_OF(sizes); i++) {
            void *first, *second = memalign(alignment, sizes[i]);
            EXPECT(!posix_memalign(&first, alignment, sizes[i]));
            use_aligned(aligned_alloc(alignment, sizes[i]), alignment, sizes[i]);
            use_aligned(first, alignment, sizes[i]);
            use_aligned(second, alignment, sizes[i]);
        }
    }
}

CASE(page_alignment, ALLOCATOR_ONLY)
{
    for (size_t size = 1; size < MB; size = size * 4 + 1) {
        use_aligned(valloc(size), PAGE, size);
        use_aligned(pvalloc(size), PAGE, (size + PAGE - 1) / PAGE * PAGE);
    }
}

CASE(bad_alignments, ALLOCATOR_ONLY)
{
    const size_t refused[] = {0, 1, 4, 24, PAGE + 8, SIZE_MAX};
    for (int i = 0; i < COUNT_OF(refused); i++) {
        void *untouched = &untouched;
        EXPECT(posix_memalign(&untouched, refused[i], 8) == EINVAL && untouched == &untouched);
    }
    for (int i = 0; i < MANY; i++) EXPECT(is_aligned(memalign(48 + zero, 8), 64));
    EXPECT(is_aligned(memalign(zero, 8), 16));
    EXPECT(!memalign(huge, 8) && errno == EINVAL);
}

static void expect_zeroed(size_t size)
{
    void *block = calloc(size, 1);
    EXPECT(block && is_filled(block, 0, size));
    free(memset(block, CANARY_BYTE, size));
}

CASE(calloc_clears_freed_memory, ALLOCATOR_ONLY)
{
    for (size_t size = 1; size < 2 * MB; size = next_size(size)) {
        free(canary_of(size));
        expect_zeroed(size);
        expect_zeroed(size);
    }
}

CASE(calloc_clears_reclaimed_memory)
{
    churn();
    for (size_t size = 1; size < 2 * MB; size = next_size(size)) expect_zeroed(size);
}

CASE(freed_memory_is_reused_at_once, ALLOCATOR_ONLY, .skips_ignore_free = true,
     .settings = "HOUKI_MIN_HEAP=1G")
{
    size_t before = resident_bytes();
    for (size_t size = 256; size <= MB; size *= 4)
        for (size_t total = 0; total < 32 * MB; total += size) free(canary_of(size));
    EXPECT(resident_bytes() < before + 16 * MB);
}

/* These are C23's, and glibc 2.36 has neither. */
CASE(sized_frees, ALLOCATOR_ONLY, .skips_ignore_free = true, .needs_houki = true)
{
    void (*free_with_size)(void *, size_t) = dlsym(RTLD_DEFAULT, "free_sized");
    void (*free_with_both)(void *, size_t, size_t) = dlsym(RTLD_DEFAULT, "free_aligned_sized");
    EXPECT(free_with_size && free_with_both);
    free_with_size(NULL, 0);
    free_with_both(NULL, 64, 0);
    for (size_t size = 64; size <= MB; size *= 4) {
        size_t before = mallinfo2().uordblks;
        void *plain = malloc(size), *aligned = aligned_alloc(64, size);
        EXPECT(mallinfo2().uordblks >= before + 2 * size);
        free_with_size(plain, size);
        free_with_both(aligned, 64, size);
        EXPECT(mallinfo2().uordblks == before);
    }
}

CASE(blocks_from_libc, .adds_mode_off = true)
{
    char *printed, *streamed, *copied = strdup("copied"), *folder = getcwd(NULL, 0);
    size_t length;
    FILE *stream = open_memstream(&streamed, &length);
    EXPECT(stream && copied && folder && asprintf(&printed, "%d", 42) == 2);
    for (int i = 0; i < CHURN_MB; i++) {
        fprintf(stream, "%5000d", i);
        churn_mb(1);
    }
    EXPECT(!fclose(stream) && length == CHURN_MB * 5000 && strlen(streamed) == length);
    EXPECT(!strcmp(copied, "copied") && !strcmp(printed, "42") && *folder == '/');
    free(printed), free(streamed), free(copied), free(folder);
}
