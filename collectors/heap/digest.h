/* Reading blocks, and telling whether they have changed. With the world stopped. */
#pragma once
#include "collectors/heap/span.h"
#include "stackscan/roots/pages.h"

enum { LEAST_SPARSE_SLOT = 16 << 10 }; /* smaller ones are read without asking about their pages */

/* Visits what can be other than zero, and can be read, of some slots of one word of a span.
 * Neighbours make one range. */
void slots_each_written(struct span *span, unsigned word, uint64_t slots, struct pages *pages,
                        page_visitor *visit, void *context);

static inline void slot_each_written(struct slot slot, struct pages *pages, page_visitor *visit,
                                     void *context)
{
    slots_each_written(slot.span, slot.index / WORD_BITS, slot_bit(slot), pages, visit, context);
}

/* Digests can be added up: that of some slots is the sum of theirs. */
uint64_t slots_digest(struct span *span, unsigned word, uint64_t slots, struct pages *pages);

static inline uint64_t slot_digest(struct slot slot, struct pages *pages)
{
    return slots_digest(slot.span, slot.index / WORD_BITS, slot_bit(slot), pages);
}
