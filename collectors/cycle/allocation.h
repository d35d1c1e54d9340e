/* Allocating and freeing in the collected heap, beyond the fast paths of heap/thread_cache.h. This
 * is where collections start. Call outside critical sections. */
#pragma once
#include "collectors/heap/allocation_state.h"
#include "collectors/heap/large.h"
#include "collectors/records/allocators.h"

struct request {
    size_t size;
    size_t alignment : 46; /* a power of two, at most LARGEST_HEAP */
    size_t phase : 6;      /* as for large_allocate */
    size_t allocator : 8;
    size_t use : 2; /* an enum block_use; so the whole fits in two registers */
    size_t is_pointer_free : 1;
    size_t is_known : 1; /* see keep/known_blocks.h */
};

static inline struct request request_for(enum allocator allocator, size_t size, enum block_use use)
{
    return (struct request){.size = size, .alignment = GRANULE, .allocator = allocator, .use = use};
}

/* NULL if there is no memory even after a collection. */
void *allocation_take(struct request request);

/* While another arena serves what the heap cannot, a collection for each request would take for
 * ever. So for some bytes, the heap refuses without one. Ending tells whether the calling thread's
 * latest request was refused so.
 */
void allocation_begin_respite(void);
bool allocation_end_respite(void);

/* As allocation_take, for a member of a family, which is zeroed. */
void *allocation_take_near(const void *parent, size_t size);

/* Frees a block. Returns the state that it was in; nothing happens unless it was allocated. */
enum block_state allocation_free(void *block);

/* Whether a block of that size should stay in a small slot. */
static inline bool allocation_suits_slot(size_t size, size_t slot_size)
{
    return size < slot_size && size + GRANULE >= slot_size / 2;
}

/* For an allocated block. */
bool allocation_resize_in_place(void *block, size_t size, enum block_use use);
