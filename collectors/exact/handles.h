/* The table of handles. An object has at most one, made when the program first needs it. When the
 * table is full, and before each collection, a conservative search finds those that the program
 * still has, and the other cells are cleared. That moves nothing and frees no object. */
#pragma once
#include "collectors/exact/object.h"

bool handles_start(houki_heap *heap);
void handles_stop(houki_heap *heap);

/* Leaves them in handles.roots. */
void handles_find_roots(houki_heap *heap);

/* After a collection, which may have used the hints for something else. */
void handles_restore_hints(houki_heap *heap);

/* Returns a free cell's index. */
size_t handles_make_room(houki_heap *heap);

static inline bool handle_exists(const houki_heap *heap, const struct object *object)
{
    return heap->handles.cells[object->hint] == (uintptr_t)object;
}

static inline houki_value handle_make(houki_heap *heap, struct object *object)
{
    struct handles *handles = &heap->handles;
    size_t index = handles->next;
    while (handles->cells[index]) index++;
    if (index >= handles->end) index = handles_make_room(heap);
    handles->next = index + 1;
    handles->cells[index] = (uintptr_t)object;
    object->hint = index;
    return (houki_value)&handles->cells[index];
}

static inline houki_value handle_for(houki_heap *heap, struct object *object)
{
    return handle_exists(heap, object) ? (houki_value)&heap->handles.cells[object->hint]
                                       : handle_make(heap, object);
}

/* Turning the offset makes one that is not aligned very large. */
static inline bool handles_contain(const struct handles *handles, uintptr_t word)
{
    uintptr_t offset = word - (uintptr_t)handles->cells;
    return (offset >> 3 | offset << 61) < handles->most;
}

/* NULL unless the value is a handle of this heap that is in use. */
static inline struct object *handle_object(const houki_heap *heap, houki_value value)
{
    return handles_contain(&heap->handles, (uintptr_t)value) ? *(struct object **)value : NULL;
}
