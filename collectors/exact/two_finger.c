/* Edwards's two-finger compactor. In each size class one finger seeks the first hole and the other
 * the last live object, which is moved there, until they meet. A second pass updates the pointers.
 * Few objects move, and their order is lost. */
#include "collectors/exact/cells.h"
#include "collectors/exact/collection.h"
#include "collectors/exact/collectors.h"
#include "collectors/exact/finalizers.h"
#include "collectors/exact/marking.h"

/* Only the few classes of short objects keep much room in memory. */
enum { SHORT_WORDS = 8 };

/* Returns where the fingers met. */
static uintptr_t *compact(houki_heap *heap, const struct cell_class *class)
{
    uintptr_t *hole = class->space.start, *end = class->space.top;
    size_t step = class->words;
    for (;; hole += step) {
        for (; hole < end && is_marked(hole); hole += step) heap->statistics.work++;
        for (; hole < end && !is_marked(end - step); end -= step) heap->statistics.work++;
        if (hole == end) return end;
        end -= step;
        object_move(heap, (struct object *)end, hole, object_words(heap, (struct object *)end));
    }
}

static void update_pointers(houki_heap *heap, const struct cell_class *class, const uintptr_t *end)
{
    for (uintptr_t *at = class->space.start; at < end; at += class->words) {
        ((struct object *)at)->flags &= ~OBJECT_MARKED;
        object_follow_forwarding(heap, (struct object *)at);
    }
}

static size_t collect(houki_heap *heap, bool is_full)
{
    (void)is_full;
    struct cell_class *classes = ((struct cells *)heap_state(heap))->classes;
    uintptr_t *ends[CELL_CLASSES];
    mark_live_objects(heap);
    for (size_t i = 0; i < CELL_CLASSES; i++) ends[i] = compact(heap, &classes[i]);

    for (size_t i = 0; i < CELL_CLASSES; i++) update_pointers(heap, &classes[i], ends[i]);
    for (size_t i = 0; i < heap->handles.root_count; i++)
        slot_follow_forwarding(heap->handles.roots[i].cell);
    finalizers_sweep(heap, locate_anywhere);

    heap->used = 0;
    for (size_t i = 0; i < CELL_CLASSES; i++) {
        struct space *space = &classes[i].space;
        if (!space->start) continue;
        size_t live = (ends[i] - space->start) * WORD;
        space_rewind(space, ends[i], live + (classes[i].words < SHORT_WORDS ? SPARE_BYTES : 0));
        heap->used += live;
    }
    return collection_usual_allowance(heap);
}

static struct object *allocate(houki_heap *heap, size_t words)
{
    return cells_take(heap, heap_state(heap), words);
}

static size_t start(houki_heap *heap)
{
    (void)heap;
    return LEAST_ALLOWANCE;
}

const struct exact_collector two_finger_collector = {"two-finger", sizeof(struct cells), start,
                                                     allocate, .collect = collect};
