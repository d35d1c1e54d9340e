#include "collectors/exact/cards.h"

bool cards_reserve(houki_heap *heap, struct cards *cards)
{
    size_t count = heap->capacity / WORD / CARD_WORDS + 1;
    struct space tables;
    if (!heap_reserve(heap, &tables, count * (sizeof *cards->first_object + 1))) return false;
    cards->first_object = (uint32_t *)tables.start;
    cards->is_dirty = (uint8_t *)(cards->first_object + count);
    return true;
}

static size_t count_in(const struct space *space)
{
    return (space_words(space) + CARD_WORDS - 1) / CARD_WORDS;
}

void cards_clean(struct cards *cards, const struct space *space)
{
    memset(cards->is_dirty, false, count_in(space));
}

void cards_visit(houki_heap *heap, struct cards *cards, const struct space *space,
                 void (*visit)(houki_heap *heap, struct object *object, struct slots slots))
{
    const uintptr_t *top = space->top;
    uint8_t *last = cards->is_dirty + count_in(space);
    for (uint8_t *card = cards->is_dirty; (card = memchr(card, true, last - card)); card++) {
        *card = false;
        size_t index = card - cards->is_dirty;
        uintptr_t *start = space->start + index * CARD_WORDS, *end = start + CARD_WORDS;
        for (uintptr_t *at = space->start + cards->first_object[index]; at < end && at < top;
             at = object_end(heap, at)) {
            struct slots slots = object_slots(heap, (struct object *)at);
            visit(heap, (struct object *)at,
                  (struct slots){slots.at > start ? slots.at : start,
                                 slots.end < end ? slots.end : end});
        }
        heap->statistics.work += CARD_WORDS;
    }
}
