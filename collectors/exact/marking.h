/* Marking, for the compacting collectors and for traces. */
#pragma once
#include "collectors/exact/object.h"

/* Sets OBJECT_MARKED in every live object, and makes the finalizers of the others due. */
void mark_live_objects(houki_heap *heap);

static inline bool is_marked(const void *object)
{
    return ((const struct object *)object)->flags & OBJECT_MARKED;
}

/* Takes any value, and does nothing unless it is an object that has no mark yet. */
static inline void mark_and_push(houki_heap *heap, uintptr_t word)
{
    struct object *object = (struct object *)word;
    if (!is_object(word) || is_marked(object)) return;
    object->flags |= OBJECT_MARKED;
    space_push(&heap->stack, object);
}
