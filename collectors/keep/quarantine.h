/* Freed blocks wait, untouched, until a collection finds no pointer to them.
 *
 * They stay allocated, with a bit that says that they may be reclaimed. Every other block is a
 * root, so hidden pointers do no harm. Marking goes on through a waiting block that it reaches,
 * because a dangling pointer can be followed too. */
#pragma once
#include "collectors/heap/allocation_state.h"
#include "stackscan/x86_64/machine.h"

#include <sys/single_threaded.h>

/* As allocation_free. Safe in a signal handler. */
__attribute__((always_inline)) static inline enum block_state quarantine_add(void *block)
{
    enum block_state state = allocation_state(block);
    if (state != BLOCK_ALLOCATED) return state;
    struct slot slot = slot_containing(block);
    _Atomic uint64_t *word = &span_quarantine_bits(slot.span)[slot.index / WORD_BITS];
    if (!__libc_single_threaded)
        return atomic_fetch_or(word, slot_bit(slot)) & slot_bit(slot) ? BLOCK_FREE : state;
    machine_set_bits((uint64_t *)word, slot_bit(slot));
    return state;
}
