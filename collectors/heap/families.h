/* Cache-line families: blocks that share a 64-byte line with their parent.
 *
 * They have spans of their own, with 16-byte slots and no padding. A block is one to four slots in
 * one line, of which all but the first are "joined". Its slots are marked, and freed, together. Any
 * thread may add to any family, so these spans never have an owner and the heap's lock guards them.
 * The pool holds those that may have a line that is wholly free. */
#pragma once
#include "collectors/heap/size_class.h"
#include "stackscan/x86_64/machine.h"

enum { LARGEST_MEMBER = MACHINE_CACHE_LINE, SLOTS_PER_LINE = MACHINE_CACHE_LINE / GRANULE };

/* These two are for a critical section. */

/* Zeroed. `parent` may be any address. NULL without memory. */
void *family_allocate(const void *parent, size_t size);

/* False unless it is the start of an allocated block. */
bool family_free(void *block);

/* The rest are safe in a signal handler. */

static inline uint64_t *family_joined_word(const struct span *span, size_t word)
{
    return heap.joined + span_first_word(span) + word;
}

/* All the slots of the blocks that these slots of a word belong to. A free slot may still be
 * joined from an earlier block; that is put right before it is allocated, so `free` is read first.
 */
static inline uint64_t family_whole_blocks(const struct span *span, size_t word, uint64_t slots)
{
    uint64_t free = __atomic_load_n(&span->bits[word].free, __ATOMIC_ACQUIRE);
    uint64_t joined = __atomic_load_n(family_joined_word(span, word), __ATOMIC_RELAXED) & ~free;
    for (int step = 1; joined && step < SLOTS_PER_LINE; step++)
        slots |= (slots << 1 & joined) | (slots & joined) >> 1;
    return slots;
}

/* The block that an allocated slot belongs to, as indices in the span. */
static inline struct slot_run family_block_of(struct slot slot)
{
    uint64_t slots = family_whole_blocks(slot.span, slot.index / WORD_BITS, slot_bit(slot));
    struct slot_run run = slots_take_run(&slots);
    return (struct slot_run){slot.index / WORD_BITS * WORD_BITS + run.first, run.count};
}
