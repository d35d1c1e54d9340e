/* The first pass of the compacting collectors. */
#pragma once
#include "collectors/exact/object.h"

/* Sets OBJECT_MARKED in every live object, and makes the finalizers of the others due. */
void mark_live_objects(houki_heap *heap);

static inline bool is_marked(const void *object)
{
    return ((const struct object *)object)->flags & OBJECT_MARKED;
}
