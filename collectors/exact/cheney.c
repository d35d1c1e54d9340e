/* Cheney's breadth-first copying. The copies that have not been scanned are the queue, so there is
 * no stack. */
#include "collectors/exact/collectors.h"
#include "collectors/exact/semispaces.h"

static size_t collect(houki_heap *heap, bool is_full)
{
    (void)is_full;
    struct semispaces *spaces = heap_state(heap);
    semispaces_flip(spaces);
    for (size_t i = 0; i < heap->handles.root_count; i++)
        semispaces_forward(heap, spaces, heap->handles.roots[i].cell);
    for (uintptr_t *scan = spaces->to.start; scan < spaces->to.top; scan = object_end(heap, scan))
        for (struct slots slots = object_scan(heap, (struct object *)scan); slots.at < slots.end;
             slots.at++)
            semispaces_forward(heap, spaces, slots.at);
    return semispaces_finish(heap);
}

const struct exact_collector cheney_collector = {
    "cheney", sizeof(struct semispaces), semispaces_start, semispaces_allocate, .collect = collect};
