/* C++'s operators new and delete. wrappers/next_operators.h says when they serve a call, and when
 * they pass it on. An exception goes through them unhindered, since they hold nothing by then. */
#include "collectors/heap/cache_table.h"
#include "collectors/heap/units.h"
#include "preload/fast_paths.h"
#include "preload/linking/export.h"
#include "preload/wrappers/next_operators.h"
#include "stackscan/linux/message.h"

#include <string.h>

/* Sizes, alignments and references all travel as words, and spare ones do no harm. */
typedef void *new_operator(size_t size, size_t second, size_t third);
typedef void delete_operator(void *block, size_t second, size_t third);

/* For a std::nothrow_t, which is empty. */
static const char nothing;
#define NOTHROW ((size_t)&nothing)

static void hurry_if_taken_over(void)
{
    if (next_operators.are_displaced) cache_open_fastest_paths(BY_OPERATOR);
}

/* `second` is the alignment, or NOTHROW in a form that has none. */
__attribute__((cold)) static void *fail(size_t size, size_t second, enum operator_index index)
{
    new_operator *next = next_operator_for_failure(index);
    if (next) return next(size, second, NOTHROW);
    if (strstr(allocator_symbols[operator_allocator(index)], "nothrow")) return NULL;
    message_abort("operator new(%zu): out of memory, and there is no C++ runtime to throw", size);
}

__attribute__((noinline)) static void *create_with_care(size_t size, enum operator_index index,
                                                        const void *caller)
{
    new_operator *next = next_operator_in_charge(index, caller);
    if (next) return next(size, NOTHROW, 0);
    if (!thread_heap.cache->fast_extent[BY_OPERATOR]) hurry_if_taken_over();
    void *block = allocate_with_care(caller, size, USE_PLAIN, operator_allocator(index));
    return likely(block) ? block : fail(size, NOTHROW, index);
}

__attribute__((noinline)) static void *create_further_on(size_t size, struct cursor *cursor,
                                                         int index)
{
    void *block = allocate_further_on(size, cursor);
    return likely(block) ? block : fail(size, NOTHROW, index);
}

__attribute__((always_inline)) static inline void *create(size_t size, enum operator_index index)
{
    return may_hurry(size, BY_OPERATOR)
               ? take_slot_or(size, create_further_on, index)
               : create_with_care(size, index, __builtin_return_address(0));
}

__attribute__((always_inline)) static inline void *create_aligned(size_t size, size_t alignment,
                                                                  enum operator_index index)
{
    new_operator *next = next_operator_in_charge(index, __builtin_return_address(0));
    if (next) return next(size, alignment, NOTHROW);
    bool is_valid = alignment && !(alignment & (alignment - 1));
    void *block = is_valid ? allocate_aligned(alignment, size, operator_allocator(index)) : NULL;
    return likely(block) ? block : fail(size, alignment, index);
}

/* A block that is not Houki's may be from a library that went to the displaced allocator itself. */
__attribute__((noinline)) static void destroy_with_care(void *block, size_t second, size_t third,
                                                        enum operator_index index)
{
    delete_operator *next = next_operator_in_charge(index, NULL);
    if (block) hurry_if_taken_over();
    if (!next && block && !route_is_houkis(block) && !units_had_garbage_at(block))
        next = next_operator(index);
    if (next)
        next(block, second, third);
    else
        route_free(block, "operator delete");
}

__attribute__((always_inline)) static inline void destroy(void *block, size_t second, size_t third,
                                                          enum operator_index index)
{
    if (!release_quickly(block, "operator delete", BY_OPERATOR))
        destroy_with_care(block, second, third, index);
}

#define DEFINE_NEW(symbol)                      \
    EXPORT void *symbol(size_t size);           \
    void *symbol(size_t size)                   \
    {                                           \
        return create(size, OPERATOR_##symbol); \
    }

#define DEFINE_ALIGNED_NEW(symbol)                                 \
    EXPORT void *symbol(size_t size, size_t alignment);            \
    void *symbol(size_t size, size_t alignment)                    \
    {                                                              \
        return create_aligned(size, alignment, OPERATOR_##symbol); \
    }

#define DEFINE_DELETE(symbol)                             \
    EXPORT delete_operator symbol;                        \
    void symbol(void *block, size_t second, size_t third) \
    {                                                     \
        destroy(block, second, third, OPERATOR_##symbol); \
    }

UNALIGNED_NEW_OPERATORS(DEFINE_NEW)
ALIGNED_NEW_OPERATORS(DEFINE_ALIGNED_NEW)
DELETE_OPERATORS(DEFINE_DELETE)
