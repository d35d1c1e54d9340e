/* The malloc family, with glibc's contract. The fastest paths are in fast_paths.h, the next
 * here, and the rest in routing.c. */
#include "collectors/cycle/trigger.h"
#include "collectors/heap/cache_table.h"
#include "collectors/heap/heap.h"
#include "collectors/heap/thread_cache.h"
#include "collectors/heap/upkeep.h"
#include "collectors/keep/known_blocks.h"
#include "collectors/leaks/quick_recording.h"
#include "collectors/leaks/recording.h"
#include "preload/fast_paths.h"
#include "preload/life/inspection.h"
#include "preload/life/lifecycle.h"
#include "preload/linking/export.h"
#include "preload/linking/foreign.h"
#include "preload/linking/known_libraries.h"
#include "preload/linking/libc_version.h"
#include "preload/routing/routing.h"
#include "stackscan/linux/system.h"

#include <malloc.h>
#include <stdlib.h>
#include <string.h>

/* From C23 and from before glibc 2.26; its headers declare none of them. */
void free_sized(void *block, size_t size);
void free_aligned_sized(void *block, size_t alignment, size_t size);
void cfree(void *block);

/* Only a recorded request needs its true allocator, and none comes this way. */
__attribute__((noinline)) static void *allocate_slowly(size_t size)
{
    return route_allocate(request_for(ALLOCATOR_malloc, size, USE_PLAIN));
}

__attribute__((noinline)) void *allocate_recorded(size_t size, enum block_use use,
                                                  enum allocator allocator)
{
    uint32_t trace = recording_trace(__builtin_frame_address(0), allocator);
    struct cursor *cursor = cache_cursor_for(thread_heap.cache, size);
    critical_enter();
    if (unlikely(!*cursor_word(cursor)) && !trigger_needs_attention()) {
        upkeep_tick(thread_heap.cache, CALLS_PER_SPAN_EVENT);
        cursor_advance(cursor);
    }
    void *block = critical_leave_with(recording_take_quickly(cursor, size, trace));
    return likely(block) ? machine_scrub_registers(block)
                         : route_allocate(request_for(allocator, size, use));
}

/* When a collection is near, this is how often the trigger gets a look at the stack. */
static inline bool finds_room_quickly(struct cursor *cursor)
{
    if (cursor->span) upkeep_tick(thread_heap.cache, CALLS_PER_SPAN_EVENT);
    return !trigger_needs_attention() &&
           (cursor_advance(cursor) || cursor_take_partial_span(cursor));
}

__attribute__((noinline)) void *allocate_further_on(size_t size, struct cursor *cursor)
{
    void *block = critical_leave_with(finds_room_quickly(cursor) ? cursor_take(cursor) : NULL);
    return block ? block : allocate_slowly(size);
}

/* Inside a critical section, which it ends. */
__attribute__((noinline)) static void *take_untabulated_slot(size_t size, struct cursor *cursor)
{
    cache_await_seizure(thread_heap.cache);
    bool has_room = *cursor->free || finds_room_quickly(cursor);
    void *block = critical_leave_with(has_room ? cursor_take_slowly(cursor).start : NULL);
    return block ? block : allocate_slowly(size);
}

static inline bool needs_only_a_slot(size_t size)
{
    return likely(size < thread_heap.plain_sizes && !critical.is_inside);
}

bool caller_is_known(const void *caller)
{
    lifecycle_start();
    return known_libraries_include(caller);
}

/* With a known library loaded, this is every allocation's path. */
__attribute__((noinline)) static void *
allocate_looking_at(const void *caller, size_t size, enum block_use use, enum allocator allocator)
{
    struct request request = request_for(allocator, size, use_for(caller, size, use));
    request.is_known = caller_is_known(caller);
    if (request.is_known || !needs_only_a_slot(size)) return route_allocate(request);
    void *block = take_slot(size);
    known_blocks_note(block, false);
    return block && request.use != USE_PLAIN ? memset(block, 0, size) : block;
}

/* Blocks too large for the fastest path come here, in case they are to be wiped. */
__attribute__((noinline)) void *allocate_for(const void *caller, size_t size, enum block_use use,
                                             enum allocator allocator)
{
    if (use != USE_PLAIN || size >= LARGEST_SLOT || !may_hurry(0, BY_FUNCTION) ||
        !zeroing_is_used_up(caller, size))
        return allocate_looking_at(caller, size, use, allocator);
    struct cursor *cursor = &thread_heap.cache->cursors[size_class_fitting(size)];
    critical_enter();
    void *block = cursor_take_shelved(cursor);
    if (block) return critical_leave_with(block);
    if (size >= TABULATED_SIZES) return take_untabulated_slot(size, cursor);
    block = cursor_take(cursor);
    return likely(block) ? critical_leave_with(block) : allocate_further_on(size, cursor);
}

/* Whether somebody needs to know when this block is freed or resized. */
static inline bool is_watched(struct slot slot)
{
    return span_has_flag(slot.span, SPAN_MINDS_FREES) || slot_is_spared(slot);
}

/* Inside a critical section. Most such blocks are other threads', or in spans that those have freed
 * into. */
__attribute__((noinline)) static void release_slowly(void *block, struct span *span,
                                                     const char *call)
{
    struct cache *cache = thread_heap.cache;
    struct slot slot;
    bool is_freed = cache->frees_plainly && slot_starts_at(span, block, &slot) &&
                    !is_watched(slot) && cache_free(cache, slot);
    block = critical_leave_with(is_freed ? NULL : block);
    if (block) route_free(block, call);
}

__attribute__((noinline)) void release_further_on(void *block, const char *call)
{
    struct cache *cache = thread_heap.cache;
    struct span *span = span_containing(block);
    bool is_freed = cache_may_shelve_from(cache, span) ? cache_shelve(cache, span, block)
                                                       : cache_free_quickly(cache, span, block);
    if (!is_freed) release_slowly(block, span, call);
}

__attribute__((noinline)) static void release_with_care(void *block, const char *call)
{
    cache_open_fastest_paths(BY_FUNCTION);
    route_free(block, call);
}

__attribute__((always_inline)) static inline void release(void *block, const char *call)
{
    if (!release_quickly(block, call, BY_FUNCTION) && block) release_with_care(block, call);
}

EXPORT void *malloc(size_t size)
{
    return allocate(size, ALLOCATOR_malloc);
}

EXPORT void free(void *block)
{
    release(block, "free");
}

EXPORT void cfree(void *block)
{
    release(block, "cfree");
}

EXPORT void free_sized(void *block, size_t size)
{
    (void)size;
    release(block, "free_sized");
}

EXPORT void free_aligned_sized(void *block, size_t alignment, size_t size)
{
    (void)alignment, (void)size;
    release(block, "free_aligned_sized");
}

/* On overflow, a size that nothing can satisfy. */
static size_t array_size(size_t count, size_t size)
{
    size_t total;
    return __builtin_mul_overflow(count, size, &total) ? SIZE_MAX : total;
}

EXPORT void *calloc(size_t count, size_t size)
{
    size_t total = array_size(count, size);
    if (unlikely(!*inspection_has_signal)) inspection_take_signal_back();
    if (!may_hurry(total, BY_FUNCTION))
        return allocate_with_care(__builtin_return_address(0), total, USE_ZEROED, ALLOCATOR_calloc);
    void *block = take_slot(total);
    return likely(block) ? memset(block, 0, total) : NULL;
}

__attribute__((noinline)) static void *resize(void *block, size_t size, enum allocator allocator)
{
    if (!size) {
        release(block, allocator_symbols[allocator]);
        return NULL;
    }
    bool is_tracked = may_record_quickly(size);
    if (!(needs_only_a_slot(size) || is_tracked) || !heap_contains(block) ||
        allocation_state(block) != BLOCK_ALLOCATED)
        return route_reallocate(block, size, allocator);

    const struct span *span = span_containing(block);
    if (unlikely(!span_is_ordinary(span) || is_watched(slot_containing(block)) ||
                 known_blocks_include(block)))
        return route_reallocate(block, size, allocator);

    size_t old_size = span->slot_size - 1;
    if (allocation_suits_slot(size, old_size + 1))
        return is_tracked ? route_reallocate(block, size, allocator) : block;
    void *moved = allocate(size, allocator);
    if (unlikely(!moved)) return size <= old_size ? block : NULL;
    memcpy(moved, block, size < old_size ? size : old_size);
    release(block, allocator_symbols[allocator]);
    return is_tracked ? machine_scrub(moved) : moved;
}

EXPORT void *realloc(void *block, size_t size)
{
    return block ? resize(block, size, ALLOCATOR_realloc)
                 : allocate(size, ALLOCATOR_realloc_of_null);
}

/* Many allocators leave this one to libc, whose version calls their realloc. */
EXPORT void *reallocarray(void *block, size_t count, size_t size)
{
    size_t total = array_size(count, size);
    lifecycle_start();
    if (unlikely(foreign_realloc())) return foreign_realloc()(block, total);
    return block ? resize(block, total, ALLOCATOR_reallocarray)
                 : allocate(total, ALLOCATOR_reallocarray_of_null);
}

EXPORT void *memalign(size_t alignment, size_t size)
{
    return allocate_aligned(alignment, size, ALLOCATOR_memalign);
}

/* From glibc 2.38 on, this one alone refuses to round. */
EXPORT void *aligned_alloc(size_t alignment, size_t size)
{
    if (unlikely(!alignment || alignment & (alignment - 1)) && libc_is_at_least(2, 38)) {
        errno = EINVAL;
        return NULL;
    }
    return allocate_aligned(alignment, size, ALLOCATOR_aligned_alloc);
}

EXPORT int posix_memalign(void **result, size_t alignment, size_t size)
{
    if (alignment < sizeof(void *) || alignment & (alignment - 1)) return EINVAL;
    void *block = allocate_aligned(alignment, size, ALLOCATOR_posix_memalign);
    if (!block) return ENOMEM;
    *result = block;
    return 0;
}

EXPORT void *valloc(size_t size)
{
    return allocate_aligned(MACHINE_PAGE, size, ALLOCATOR_valloc);
}

EXPORT void *pvalloc(size_t size)
{
    return allocate_aligned(MACHINE_PAGE, size > PTRDIFF_MAX ? size : round_up(size, MACHINE_PAGE),
                            ALLOCATOR_pvalloc);
}

EXPORT size_t malloc_usable_size(void *block)
{
    return route_usable_size(block);
}
