#include "collectors/heap/span.h"

#include "stackscan/linux/message.h"

#include <string.h>

struct object_table heap;

struct span *span_at_or_after(uint32_t unit)
{
    for (uint32_t count = heap_unit_count(); unit < count; unit++)
        if (heap.first_unit[unit]) return &heap.spans[heap.first_unit[unit]];
    return NULL;
}

struct slot slot_next_unmarked(struct slot slot)
{
    slot = slot.span ? (struct slot){slot.span, slot.index + 1}
                     : (struct slot){span_at_or_after(1), 0};
    for (; slot.span; slot = (struct slot){span_after(slot.span), 0}) {
        while (slot_exists(slot)) {
            uint64_t unmarked =
                span_garbage(slot.span, slot.index / WORD_BITS) >> slot.index % WORD_BITS;
            slot.index +=
                unmarked ? (size_t)__builtin_ctzll(unmarked) : WORD_BITS - slot.index % WORD_BITS;
            if (unmarked && slot_exists(slot)) return slot;
        }
    }
    return slot;
}

unsigned span_merge_remote(struct span *span)
{
    if (!(atomic_load(&span->flags) & SPAN_HAD_REMOTE)) return 0;
    unsigned count = 0;
    _Atomic uint64_t *remote = span_remote_bits(span);
    for (unsigned word = 0; word < span_word_count(span); word++) {
        if (!atomic_load(&remote[word])) continue;
        uint64_t freed = atomic_exchange(&remote[word], 0), twice = freed & span->bits[word].free;
        if (twice) {
            struct slot slot = {span, word * WORD_BITS + __builtin_ctzll(twice)};
            message_abort("free(%p): double free", (void *)slot_start(slot));
        }
        slot_bits_free(&span->bits[word], freed);
        count += __builtin_popcountll(freed);
    }
    return count;
}

void span_clear_tags(const struct span *span)
{
    memset(span_tag_of(span, span->start), 0,
           (size_t)span_unit_count(span) * UNIT >> span_tag_shift(span));
}

void span_list_push(uint32_t *list, struct span *span)
{
    span->previous = 0;
    span->next = *list;
    if (*list) heap.spans[*list].previous = span_first_unit(span);
    *list = span_first_unit(span);
}

void span_list_remove(uint32_t *list, struct span *span)
{
    *(span->previous ? &heap.spans[span->previous].next : list) = span->next;
    if (span->next) heap.spans[span->next].previous = span->previous;
}
