/* Asking the heap about an address. Safe in a signal handler. */
#pragma once
#include "collectors/heap/families.h"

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
static inline void *allocation_start_of(const void *address)
{
    if (!heap_contains(address)) return NULL;
    struct slot slot = slot_containing(address);
    if (!slot_is_allocated(slot) || slot_is_quarantined(slot)) return NULL;
    if (span_is_for_families(slot.span)) slot.index = family_block_of(slot).first;
    return slot_start(slot);
}

/* For an allocated block. */
static inline size_t allocation_usable_size(const void *block)
{
    struct span *span = span_containing(block);
    return unlikely(span_is_for_families(span))
               ? family_block_of(slot_containing(block)).count * GRANULE
               : span->slot_size - 1;
}
