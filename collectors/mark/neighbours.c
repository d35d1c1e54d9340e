#include "collectors/mark/neighbours.h"

#include "collectors/heap/size_class.h"
#include "stackscan/x86_64/machine.h"

enum { LINES_AHEAD = 16 };

/* Two markers may scan the same slot, but only one counts it. */
struct neighbourhood neighbours_mark(uintptr_t block, int step, uintptr_t *top, bool has_company)
{
    struct slot slot = slot_containing((void *)block);
    struct slot_bits *bits = slot_word(slot);
    const uint64_t exists = span_word_mask(slot.span, slot.index / WORD_BITS);
    const size_t size = slot.span->slot_size, reach = __builtin_popcountll(exists) * size;
    const size_t scale = (slot.span->reciprocal >> 32) + 1, extent = heap_extent();
    const uintptr_t first = block - slot.index % WORD_BITS * size, base = (uintptr_t)heap.base;
    const size_t words = span_scanned_bytes(slot.span, 1) / sizeof(uintptr_t);
    const uint64_t before = bits->free | __atomic_load_n(&bits->marked, __ATOMIC_RELAXED);

    for (int line = 1; line <= LINES_AHEAD; line++)
        __builtin_prefetch((const char *)block + step * line * MACHINE_CACHE_LINE);

    uint64_t seen = before, waiting = 0;
    for (size_t index = slot.index % WORD_BITS;;) {
        const uintptr_t *at = (const uintptr_t *)(first + index * size);
        for (const uintptr_t *end = at + words; at < end; at++) {
            uintptr_t word = *at, offset = word - first;
            bool is_near = offset < reach;
            waiting |= (uint64_t)is_near << (offset * scale >> 32) % WORD_BITS;
            if (unlikely((word - base < extent) != is_near)) *top++ = word;
        }
        waiting &= ~seen;
        /* Guessing the next slot lets the processor start on it before this one is done. */
        index = (index + step) % WORD_BITS;
        if (unlikely(!(waiting >> index & 1))) {
            if (!waiting) break;
            index = step > 0 ? __builtin_ctzll(waiting) : WORD_BITS - 1 - __builtin_clzll(waiting);
        }
        seen |= UINT64_C(1) << index;
    }
    uint64_t found = seen & ~before;
    if (has_company)
        found &= ~__atomic_fetch_or(&bits->marked, found, __ATOMIC_RELAXED);
    else
        bits->marked |= found;
    return (struct neighbourhood){top, first, found};
}
