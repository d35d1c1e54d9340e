/* The fast paths that the malloc family and C++'s operators share. What uses the return address is
 * always inlined, so that the address is that of the exported function. */
#pragma once
#include "collectors/heap/space.h"
#include "collectors/heap/thread_cache.h"
#include "collectors/heap/zeroing.h"
#include "collectors/keep/known_blocks.h"
#include "preload/routing/routing.h"

#include <errno.h>

/* Where they go on, in malloc.c. The two that go "further on" end a critical section. */
void *allocate_further_on(size_t size, struct cursor *cursor) HIDDEN;
void *allocate_recorded(size_t size, enum block_use use, enum allocator allocator) HIDDEN;
void *allocate_for(const void *caller, size_t size, enum block_use use,
                   enum allocator allocator) HIDDEN;
void release_further_on(void *block, const char *call, struct span *span) HIDDEN;
bool caller_is_known(const void *caller) HIDDEN;

static inline bool may_record_quickly(size_t size)
{
    return size < thread_heap.recorded_sizes && !critical.is_inside &&
           !atomic_load_explicit(&known_blocks_may_exist, memory_order_relaxed);
}

static inline bool may_hurry(size_t size)
{
    return likely(size <
                      atomic_load_explicit(&thread_heap.cache->fast_sizes, memory_order_relaxed) &&
                  !critical.is_inside);
}

static inline enum block_use use_for(const void *caller, size_t size, enum block_use use)
{
    bool wipes = use == USE_PLAIN && size >= LEAST_WIPED && zeroing_is_affordable(caller, size);
    return wipes ? USE_WIPED : use;
}

static inline void *take_slot(size_t size)
{
    struct cursor *cursor = cache_cursor_for(size);
    critical_enter();
    void *block = cursor_take(cursor);
    return likely(block) ? critical_leave_with(block) : allocate_further_on(size, cursor);
}

__attribute__((always_inline)) static inline void *
allocate_with_care(const void *caller, size_t size, enum block_use use, enum allocator allocator)
{
    return may_record_quickly(size) ? allocate_recorded(size, use, allocator)
                                    : allocate_for(caller, size, use, allocator);
}

__attribute__((always_inline)) static inline void *allocate(size_t size, enum allocator allocator)
{
    return may_hurry(size)
               ? take_slot(size)
               : allocate_with_care(__builtin_return_address(0), size, USE_PLAIN, allocator);
}

/* Like glibc, this rounds an alignment up to a power of two. */
__attribute__((always_inline)) static inline void *allocate_aligned(size_t alignment, size_t size,
                                                                    enum allocator allocator)
{
    if (alignment <= GRANULE) return allocate(size, allocator);
    if (alignment > SIZE_MAX / 2 + 1) {
        errno = EINVAL;
        return NULL;
    }
    if (alignment > LARGEST_HEAP) size = SIZE_MAX, alignment = LARGEST_HEAP;
    alignment = (size_t)2 << (63 - __builtin_clzl(alignment - 1));
    const void *caller = __builtin_return_address(0);
    return route_allocate((struct request){.size = size,
                                           .alignment = alignment,
                                           .allocator = allocator,
                                           .use = use_for(caller, size, USE_PLAIN),
                                           .is_known = caller_is_known(caller)});
}

static inline bool may_release_quickly(const void *block)
{
    return likely(heap_contains(block) && !critical.is_inside);
}

__attribute__((always_inline)) static inline void release_quickly(void *block, const char *call)
{
    size_t offset = heap_offset_of(block);
    critical_enter();
    struct span *span = span_at_offset(offset);
    if (unlikely(!cache_free_own(thread_heap.cache, span, block)))
        release_further_on(block, call, span);
}
