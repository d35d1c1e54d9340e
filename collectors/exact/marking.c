#include "collectors/exact/marking.h"

#include "collectors/exact/finalizers.h"

static struct object *if_marked(houki_heap *heap, struct object *object)
{
    (void)heap;
    return is_marked(object) ? object : NULL;
}

void mark_live_objects(houki_heap *heap)
{
    for (size_t i = 0; i < heap->handles.root_count; i++)
        mark_and_push(heap, *heap->handles.roots[i].cell);
    for (struct object *object; (object = space_pop(&heap->stack));)
        for (struct slots slots = object_scan(heap, object); slots.at < slots.end; slots.at++)
            mark_and_push(heap, *slots.at);
    finalizers_sweep(heap, if_marked);
}
