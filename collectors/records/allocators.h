/* The functions that a program allocates with. */
#pragma once

// clang-format off
#define UNALIGNED_NEW_OPERATORS(each) \
    each(_Znwm) each(_ZnwmRKSt9nothrow_t) each(_Znam) each(_ZnamRKSt9nothrow_t)
#define ALIGNED_NEW_OPERATORS(each) \
    each(_ZnwmSt11align_val_t) each(_ZnwmSt11align_val_tRKSt9nothrow_t) \
    each(_ZnamSt11align_val_t) each(_ZnamSt11align_val_tRKSt9nothrow_t)
#define NEW_OPERATORS(each) UNALIGNED_NEW_OPERATORS(each) ALIGNED_NEW_OPERATORS(each)
#define ALLOCATORS(each) \
    each(malloc) each(calloc) each(realloc) each(reallocarray) each(memalign) each(aligned_alloc) \
    each(posix_memalign) each(valloc) each(pvalloc) \
    each(houki_malloc_near) each(houki_malloc_pointer_free) NEW_OPERATORS(each)
// clang-format on

#define ALLOCATOR_INDEX(symbol) ALLOCATOR_##symbol,
enum allocator {
    /* Valgrind's suppressions tell these from a resizing. They have their function's symbol. */
    ALLOCATORS(ALLOCATOR_INDEX) ALLOCATOR_realloc_of_null,
    ALLOCATOR_reallocarray_of_null,
    ALLOCATOR_COUNT
};

extern const char allocator_symbols[ALLOCATOR_COUNT][40] __attribute__((visibility("hidden")));
