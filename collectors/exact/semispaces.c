#include "collectors/exact/semispaces.h"

#include "collectors/exact/finalizers.h"

bool semispaces_reserve(houki_heap *heap, struct semispaces *spaces)
{
    return heap_reserve(heap, &spaces->from, heap->capacity) &&
           heap_reserve(heap, &spaces->to, heap->capacity);
}

size_t semispaces_start(houki_heap *heap)
{
    heap->capacity /= 2;
    return semispaces_reserve(heap, heap_state(heap)) ? LEAST_ALLOWANCE : 0;
}

struct object *semispaces_allocate(houki_heap *heap, size_t words)
{
    struct semispaces *spaces = heap_state(heap);
    return heap_charge(heap, words) ? space_take(&spaces->to, words) : NULL;
}

size_t semispaces_finish(houki_heap *heap)
{
    struct semispaces *spaces = heap_state(heap);
    finalizers_sweep(heap, locate_if_moved);
    semispaces_empty_from(spaces);
    heap->used = space_words(&spaces->to) * WORD;
    return collection_usual_allowance(heap);
}
