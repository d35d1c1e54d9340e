/* A card table: one byte for each 512 of a space, set when a slot there may point to a young
 * object. A second table gives the object that each card begins in, so that a card can be scanned
 * by itself. */
#pragma once
#include "collectors/exact/object.h"

enum { CARD_WORDS = 64 };

struct cards {
    uint8_t *is_dirty;
    uint32_t *first_object; /* as an offset in words */
};

bool cards_reserve(houki_heap *heap, struct cards *cards);

static inline void cards_mark(struct cards *cards, const struct space *space, const uintptr_t *slot)
{
    cards->is_dirty[(slot - space->start) / CARD_WORDS] = true;
}

/* For the object that was just put at the top of the space. */
static inline void cards_note_object(struct cards *cards, const struct space *space,
                                     const void *object)
{
    size_t offset = (const uintptr_t *)object - space->start;
    for (size_t card = (offset + CARD_WORDS - 1) / CARD_WORDS;
         card * CARD_WORDS < space_words(space); card++)
        cards->first_object[card] = offset;
}

void cards_clean(struct cards *cards, const struct space *space);

/* Cleans each dirty card, and visits its slots. The space may grow meanwhile. */
void cards_visit(houki_heap *heap, struct cards *cards, const struct space *space,
                 void (*visit)(houki_heap *heap, struct object *object, struct slots slots));
