/* Hierarchical copying. Each object that the main scan reaches heads a cluster: its descendants are
 * copied breadth-first until they fill a page. What they lead to beyond that waits for the main
 * scan, and heads clusters of its own. So a tree becomes a tree of pages, as a B-tree is. */
#include "collectors/exact/collectors.h"
#include "collectors/exact/semispaces.h"
#include "stackscan/x86_64/machine.h"

enum { CLUSTER_WORDS = MACHINE_PAGE / WORD };

static void copy_cluster(houki_heap *heap, struct semispaces *spaces, uintptr_t *slot)
{
    uintptr_t *scan = (uintptr_t *)semispaces_forward(heap, spaces, slot);
    if (!scan) return;
    const uintptr_t *full = scan + CLUSTER_WORDS;
    for (; scan < spaces->to.top && spaces->to.top < full; scan = object_end(heap, scan))
        for (struct slots slots = object_scan(heap, (struct object *)scan);
             slots.at < slots.end && spaces->to.top < full; slots.at++)
            semispaces_forward(heap, spaces, slots.at);
}

static size_t collect(houki_heap *heap, bool is_full)
{
    (void)is_full;
    struct semispaces *spaces = heap_state(heap);
    semispaces_flip(spaces);
    for (size_t i = 0; i < heap->handles.root_count; i++)
        copy_cluster(heap, spaces, heap->handles.roots[i].cell);
    for (uintptr_t *scan = spaces->to.start; scan < spaces->to.top; scan = object_end(heap, scan))
        for (struct slots slots = object_scan(heap, (struct object *)scan); slots.at < slots.end;
             slots.at++)
            copy_cluster(heap, spaces, slots.at);
    return semispaces_finish(heap);
}

const struct exact_collector hierarchical_collector = {"hierarchical", sizeof(struct semispaces),
                                                       semispaces_start, semispaces_allocate,
                                                       .collect = collect};
