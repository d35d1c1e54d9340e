/* Allocating and freeing in the collected heap, beyond the fast paths of heap/cache.h. This is
 * where collections start. Call outside critical sections. */
#pragma once
#include "collectors/heap/large.h"

struct request {
    size_t size;
    size_t alignment : 62; /* a power of two, at most UNIT */
    size_t use : 2;        /* an enum block_use; so the whole fits in two registers */
};

/* NULL if there is no memory even after a collection. */
void *allocation_take(struct request request);

enum block_state { BLOCK_ALLOCATED, BLOCK_FREE, BLOCK_INVALID };

/* What an address in the heap is the start of. */
__attribute__((always_inline)) static inline enum block_state allocation_state(const void *block)
{
    struct slot slot = slot_containing(block);
    if (!slot.span->slot_count) return BLOCK_FREE;
    if (!slot_exists(slot) || slot_start(slot) != block) return BLOCK_INVALID;
    return slot_is_allocated(slot) && !slot_is_quarantined(slot) ? BLOCK_ALLOCATED : BLOCK_FREE;
}

/* Frees a block. Returns the state that it was in; nothing happens unless it was allocated. */
enum block_state allocation_free(void *block);

/* Whether a block of that size should stay in a small slot. */
static inline bool allocation_suits_slot(size_t size, size_t slot_size)
{
    return size < slot_size && size + GRANULE >= slot_size / 2;
}

/* These two need an allocated block. */
bool allocation_resize_in_place(void *block, size_t size, enum block_use use);

static inline size_t allocation_usable_size(const void *block)
{
    return span_containing(block)->slot_size - 1;
}
