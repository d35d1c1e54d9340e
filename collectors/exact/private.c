#include "collectors/exact/private.h"

#include "collectors/exact/finalizers.h"
#include "collectors/exact/handles.h"
#include "collectors/exact/marking.h"

const void *houki_private_token(houki_heap *heap, houki_value value)
{
    struct object *object = handle_object(heap, value);
    return object && object_type(heap, object)->finalize ? finalizer_token(heap, object) : NULL;
}

houki_value houki_private_revive(houki_heap *heap, const void *token)
{
    struct object *object = finalizer_object(token);
    return object ? handle_for(heap, object) : NULL;
}

bool houki_private_add_outer_roots(houki_heap *heap, const void *start, size_t size)
{
    if (!houki_heap_add_roots(heap, start, size)) return false;
    heap->handles.ranges[heap->handles.range_count - 1].is_outer = true;
    return true;
}

/* The heap's stack serves as a queue, and so remembers all that has been marked. */
void houki_private_trace_from(const struct houki_private_trace *trace, houki_value object)
{
    houki_heap *heap = trace->heap;
    const uintptr_t *next = heap->stack.top;
    for (mark_and_push(heap, (uintptr_t)handle_object(heap, object)); next < heap->stack.top;
         next++) {
        struct object *reached = (struct object *)*next;
        if (reached->type == trace->type)
            trace->visit(finalizer_token(heap, reached), trace->context);
        for (struct slots slots = object_slots(heap, reached); slots.at < slots.end; slots.at++)
            mark_and_push(heap, *slots.at);
    }
}

void houki_private_trace_roots(const struct houki_private_trace *trace)
{
    const struct handles *handles = &trace->heap->handles;
    handles_find_roots(trace->heap);
    for (size_t i = 0; i < handles->inner_root_count; i++)
        houki_private_trace_from(trace, (houki_value)handles->roots[i].cell);
}

void houki_private_trace_end(const struct houki_private_trace *trace)
{
    for (struct object *object; (object = space_pop(&trace->heap->stack));)
        object->flags &= ~OBJECT_MARKED;
}
