/* The fast path of malloc while stacks are recorded. It makes no call while it has the block, so it
 * leaves no copy of that on the stack. */
#pragma once
#include "collectors/heap/thread_cache.h"
#include "collectors/keep/pins.h"
#include "collectors/records/records.h"

/* NULL for anything out of the ordinary. Inside a critical section. */
static inline void *recording_take_quickly(struct cursor *cursor, size_t size, uint32_t trace)
{
    uint64_t *free = cursor_word(cursor);
    if (unlikely(!*free || pins_may_exist())) return NULL;
    size_t slot_size = cursor->slot_size;
    struct record *sheet = records_of(cursor->span, slot_size);
    if (unlikely(!sheet)) return NULL;
    size_t word = (struct slot_bits *)free - heap.spans[cursor->span].bits;
    sheet[word * WORD_BITS + __builtin_ctzll(*free)] =
        (struct record){trace, slot_size - size, records.generation};
    void *block = cursor_take_from(cursor, free);
    machine_zero(block, slot_size);
    return block;
}
