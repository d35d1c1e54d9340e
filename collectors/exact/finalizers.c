#include "collectors/exact/finalizers.h"

#include <stdlib.h>

struct finalizer {
    struct finalizer *next, **link; /* what points to it */
    struct object *object;
    void (*finalize)(void *bytes, size_t size);
    size_t size;
    char bytes[];
};

static struct finalizer **record_of(const houki_heap *heap, struct object *object)
{
    return (struct finalizer **)object_end(heap, object) - 1;
}

struct finalizer *finalizer_make(const struct type *type, size_t length)
{
    size_t size = type_bytes(type, length);
    struct finalizer *finalizer = malloc(sizeof *finalizer + size);
    if (finalizer) *finalizer = (struct finalizer){.finalize = type->finalize, .size = size};
    return finalizer;
}

void finalizer_attach(houki_heap *heap, struct finalizer *finalizer, struct object *object)
{
    finalizer->object = object;
    finalizer->link = &heap->finalizers;
    finalizer->next = heap->finalizers;
    if (finalizer->next) finalizer->next->link = &finalizer->next;
    heap->finalizers = *record_of(heap, object) = finalizer;
}

const void *finalizer_token(const houki_heap *heap, struct object *object)
{
    return (*record_of(heap, object))->bytes;
}

struct object *finalizer_object(const void *token)
{
    return ((const struct finalizer *)((const char *)token - offsetof(struct finalizer, bytes)))
        ->object;
}

void finalizer_make_due(houki_heap *heap, struct object *object)
{
    struct finalizer *finalizer = *record_of(heap, object);
    memcpy(finalizer->bytes, object_slots(heap, object).end, finalizer->size);
    *finalizer->link = finalizer->next;
    if (finalizer->next) finalizer->next->link = finalizer->link;
    finalizer->object = NULL;
    finalizer->next = heap->due;
    heap->due = finalizer;
}

void finalizers_sweep(houki_heap *heap, object_locator *locate)
{
    for (struct finalizer *next, *finalizer = heap->finalizers; finalizer; finalizer = next) {
        next = finalizer->next;
        struct object *survivor = locate(heap, finalizer->object);
        if (survivor)
            finalizer->object = survivor;
        else
            finalizer_make_due(heap, finalizer->object);
    }
}

struct object *locate_if_moved(houki_heap *heap, struct object *object)
{
    (void)heap;
    return object_forwarded(object);
}

struct object *locate_anywhere(houki_heap *heap, struct object *object)
{
    (void)heap;
    return object_current(object);
}

static struct object *locate_nowhere(houki_heap *heap, struct object *object)
{
    (void)heap, (void)object;
    return NULL;
}

void finalizers_sweep_range(houki_heap *heap, uintptr_t *start, const uintptr_t *end)
{
    for (uintptr_t *at = start; heap->finalizers && at < end; heap->statistics.work++) {
        struct object *object = (struct object *)at, *current = object_current(object);
        at += object_words(heap, current);
        if (!object_type(heap, current)->finalize) continue;
        if (current == object)
            finalizer_make_due(heap, object);
        else
            (*record_of(heap, current))->object = current;
    }
}

/* One that allocates may make more due. The outermost call runs those too. */
void finalizers_run(houki_heap *heap)
{
    if (heap->is_finalizing) return;
    heap->is_finalizing = true;
    for (struct finalizer *finalizer; (finalizer = heap->due); free(finalizer)) {
        heap->due = finalizer->next;
        finalizer->finalize(finalizer->bytes, finalizer->size);
    }
    heap->is_finalizing = false;
}

/* The objects lose their records, so from here on nobody may use the heap. */
void finalizers_run_all(houki_heap *heap)
{
    finalizers_sweep(heap, locate_nowhere);
    heap->owner = 0;
    finalizers_run(heap);
}
