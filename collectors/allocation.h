/* Allocating and freeing in the collected heap, beyond the fast paths of heap/cache.h. This is
 * where collections start. Call outside critical sections. */
#pragma once
#include "collectors/heap/families.h"
#include "collectors/heap/large.h"

struct request {
    size_t size;
    size_t alignment : 60; /* a power of two, at most UNIT */
    size_t use : 2;        /* an enum block_use; so the whole fits in two registers */
    size_t is_pointer_free : 1;
    size_t is_known : 1; /* see known_blocks.h */
};

static inline struct request request_for(size_t size, enum block_use use)
{
    return (struct request){.size = size, .alignment = GRANULE, .use = use};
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

enum block_state { BLOCK_ALLOCATED, BLOCK_FREE, BLOCK_INVALID };

/* What an address in the heap is the start of. */
__attribute__((always_inline)) static inline enum block_state allocation_state(const void *block)
{
    struct slot slot = slot_containing(block);
    if (!slot.span->slot_count) return BLOCK_FREE;
    if (!slot_exists(slot) || slot_start(slot) != block) return BLOCK_INVALID;
    if (!slot_is_allocated(slot) || slot_is_quarantined(slot)) return BLOCK_FREE;
    bool is_joined = unlikely(span_is_for_families(slot.span)) &&
                     *family_joined_word(slot.span, slot.index / WORD_BITS) & slot_bit(slot);
    return is_joined ? BLOCK_INVALID : BLOCK_ALLOCATED;
}

/* The allocated block that contains any address, or NULL. */
void *allocation_start_of(const void *address);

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
    struct span *span = span_containing(block);
    return unlikely(span_is_for_families(span))
               ? family_block_of(slot_containing(block)).count * GRANULE
               : span->slot_size - 1;
}
