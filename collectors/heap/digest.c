#include "collectors/heap/digest.h"

void slots_each_written(struct span *span, unsigned word, uint64_t slots, struct pages *pages,
                        page_visitor *visit, void *context)
{
    while (slots) {
        struct slot_run run = slots_take_run(&slots);
        uintptr_t start = (uintptr_t)slot_start((struct slot){span, word * WORD_BITS + run.first});
        uintptr_t end = start + run.count * span->slot_size;
        if (span->slot_size < LEAST_SPARSE_SLOT && !span_has_flag(span, SPAN_REMAPPED))
            visit(start, end, context);
        else
            pages_each_written(pages, MAPPING_ANONYMOUS, start, end, visit, context);
    }
}

/* Words of zeros add nothing, so pages that were never written need not be read. */
static void add_to_digest(uintptr_t start, uintptr_t end, void *digest)
{
    uint64_t sum = 0;
    for (const uint64_t *at = (const uint64_t *)start; at < (const uint64_t *)end; at++) {
        uint64_t mixed = *at * (((uintptr_t)at + 1) * UINT64_C(0x9e3779b97f4a7c15));
        sum += (mixed ^ mixed >> 32) * UINT64_C(0xbf58476d1ce4e5b9);
    }
    *(uint64_t *)digest += sum;
}

uint64_t slots_digest(struct span *span, unsigned word, uint64_t slots, struct pages *pages)
{
    uint64_t digest = 0;
    slots_each_written(span, word, slots, pages, add_to_digest, &digest);
    return digest;
}
