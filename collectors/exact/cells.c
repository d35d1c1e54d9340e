#include "collectors/exact/cells.h"

enum { EXACT_SHIFT = 5, EXACT_WORDS = 1 << EXACT_SHIFT, WORDS_WORTH_DISCARDING = 32 << 10 };

static struct cell_class *class_for(struct cells *cells, size_t words)
{
    if (words <= EXACT_WORDS) {
        cells->classes[words].words = words;
        return &cells->classes[words];
    }
    unsigned doubling = 63 - __builtin_clzl(words - 1), shift = doubling - 2;
    size_t quarters = ((words - 1) >> shift) + 1; /* 5 to 8 */
    struct cell_class *class =
        &cells->classes[EXACT_WORDS + 4 * (doubling - EXACT_SHIFT) + quarters - 4];
    class->words = quarters << shift;
    return class;
}

void *cells_take(houki_heap *heap, struct cells *cells, size_t words)
{
    if (words * WORD > heap->capacity) return NULL;
    struct cell_class *class = class_for(cells, words);
    if (!class->space.start && !heap_reserve(heap, &class->space, heap->capacity)) return NULL;
    if (!heap_charge(heap, class->words)) return NULL;
    uintptr_t *cell = class->free;
    if (!cell) return space_take(&class->space, class->words);
    class->free = (uintptr_t *)*cell;
    return cell;
}

void cells_give(houki_heap *heap, struct cells *cells, void *cell, size_t words)
{
    struct cell_class *class = class_for(cells, words);
    if (words >= WORDS_WORTH_DISCARDING) space_discard(cell, (uintptr_t *)cell + class->words);
    *(uintptr_t **)cell = class->free;
    class->free = cell;
    heap->used -= class->words * WORD;
}
