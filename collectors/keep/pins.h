/* Blocks that count as live whatever points to them. A pin that outlasts its block only keeps the
 * slot's next block too, so free need not know about pins. */
#pragma once
#include "collectors/heap/space.h"
#include "collectors/mark/marker.h"

/* A bit for each granule of the heap, set for a pinned block's first. */
struct pin_set {
    struct region bitmap;
    _Atomic size_t word_count;
};

#define PIN_SET_EMPTY                              \
    {                                              \
        .bitmap.limit = LARGEST_HEAP / GRANULE / 8 \
    }

struct pin {
    size_t word;
    uint64_t bit;
};

static inline struct pin pin_of(const void *block)
{
    size_t granule = heap_offset_of(block) / GRANULE;
    return (struct pin){granule / WORD_BITS, UINT64_C(1) << granule % WORD_BITS};
}

static inline _Atomic uint64_t *pin_set_words(const struct pin_set *set)
{
    return (_Atomic uint64_t *)set->bitmap.base;
}

/* These two take any address. */

static inline bool pin_set_has(const struct pin_set *set, const void *block)
{
    struct pin pin = pin_of(block);
    return pin.word < set->word_count && pin_set_words(set)[pin.word] & pin.bit;
}

static inline void pin_set_remove(struct pin_set *set, const void *block)
{
    if (pin_set_has(set, block)) pin_set_words(set)[pin_of(block).word] &= ~pin_of(block).bit;
}

/* For a block that the caller holds. False without memory. Outside critical sections. */
bool pin_set_add(struct pin_set *set, const void *block);

/* With the world stopped. Unpins the blocks that `is_wanted` refuses; it may be NULL. */
void pin_set_mark(struct pin_set *set, struct marker *marker, bool (*is_wanted)(struct slot slot));

/* The rest are for the set of blocks that the program has asked for, or handed to the kernel. */

extern struct pin_set pins HIDDEN;

static inline bool pins_may_exist(void)
{
    return atomic_load_explicit(&pins.word_count, memory_order_relaxed);
}

/* Pins the block that contains the address, if any. Does nothing inside a critical section. */
void pins_add(const void *address);

/* For a block just allocated: its slot may have been pinned for an earlier one. */
void pins_remove(const void *block);
