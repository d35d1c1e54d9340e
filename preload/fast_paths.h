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
void release_further_on(void *block, const char *call) HIDDEN;
bool caller_is_known(const void *caller) HIDDEN;

static inline bool may_record_quickly(size_t size)
{
    return size < thread_heap.recorded_sizes && !critical.is_inside &&
           !atomic_load_explicit(&known_blocks_may_exist, memory_order_relaxed);
}

static inline bool may_hurry(size_t size, enum entrance entrance)
{
    return likely(machine_is_below(size, &thread_heap.cache->fast_sizes[entrance])) &&
           likely(!critical.is_inside);
}

static inline enum block_use use_for(const void *caller, size_t size, enum block_use use)
{
    bool wipes = use == USE_PLAIN && size >= LEAST_WIPED && zeroing_is_affordable(caller, size);
    return wipes ? USE_WIPED : use;
}

__attribute__((always_inline)) static inline void *
take_slot_or(size_t size, void *(*go_further)(size_t size, struct cursor *cursor, int note),
             int note)
{
    struct cursor *cursor = cache_cursor_for(thread_heap.cache, size);
    critical_enter();
    void *block = cursor_take(cursor);
    if (unlikely(!block)) block = cursor_take_shelved(cursor);
    return likely(block) ? critical_leave_with(block) : go_further(size, cursor, note);
}

static inline void *go_further_for_malloc(size_t size, struct cursor *cursor, int unused)
{
    (void)unused;
    return allocate_further_on(size, cursor);
}

static inline void *take_slot(size_t size)
{
    return take_slot_or(size, go_further_for_malloc, 0);
}

__attribute__((always_inline)) static inline void *
allocate_with_care(const void *caller, size_t size, enum block_use use, enum allocator allocator)
{
    return may_record_quickly(size) ? allocate_recorded(size, use, allocator)
                                    : allocate_for(caller, size, use, allocator);
}

__attribute__((always_inline)) static inline void *allocate(size_t size, enum allocator allocator)
{
    return may_hurry(size, BY_FUNCTION)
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

/* False, having done nothing, if the caller must see to the block. A thread with a cache has seen
 * the heap's base, or has no fast extent yet. */
__attribute__((always_inline)) static inline bool release_quickly(void *block, const char *call,
                                                                  enum entrance entrance)
{
    struct cache *cache = thread_heap.cache;
    atomic_signal_fence(memory_order_seq_cst);
    size_t offset = heap_offset_of(block);
    if (unlikely(!machine_is_below(offset, &cache->fast_extent[entrance])) ||
        unlikely(critical.is_inside))
        return false;
    critical_enter();
    if (unlikely(!cache_free_quickly(cache, &heap.spans[offset / UNIT], block)))
        release_further_on(block, call);
    return true;
}
