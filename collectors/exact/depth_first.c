/* Depth-first copying: an object is followed by its first child, and all that this leads to. The
 * stack holds the slots that are still to be brought up to date. */
#include "collectors/exact/collectors.h"
#include "collectors/exact/semispaces.h"

static void copy_from(houki_heap *heap, struct semispaces *spaces, uintptr_t *slot)
{
    for (; slot; slot = space_pop(&heap->stack)) {
        struct object *copy = semispaces_forward(heap, spaces, slot);
        if (!copy) continue;
        for (struct slots slots = object_scan(heap, copy); slots.end-- > slots.at;)
            if (is_object(*slots.end)) space_push(&heap->stack, slots.end);
    }
}

static size_t collect(houki_heap *heap, bool is_full)
{
    (void)is_full;
    struct semispaces *spaces = heap_state(heap);
    semispaces_flip(spaces);
    for (size_t i = 0; i < heap->handles.root_count; i++)
        copy_from(heap, spaces, heap->handles.roots[i].cell);
    return semispaces_finish(heap);
}

const struct exact_collector depth_first_collector = {"depth-first", sizeof(struct semispaces),
                                                      semispaces_start, semispaces_allocate,
                                                      .collect = collect};
