/* The Lisp 2 compactor: mark, compute the new addresses, update the pointers, slide. It keeps
 * allocation order in one space, and pays with three passes over all of it. An object's new offset
 * is kept in its hint meanwhile. */
#include "collectors/exact/collection.h"
#include "collectors/exact/collectors.h"
#include "collectors/exact/finalizers.h"
#include "collectors/exact/marking.h"

static struct object *destination(houki_heap *heap, struct object *object)
{
    const struct space *space = heap_state(heap);
    return (struct object *)(space->start + object->hint);
}

/* The first marked object from here on, or NULL. */
static struct object *next_live(houki_heap *heap, const struct space *space, uintptr_t *at)
{
    for (; at < space->top && !is_marked(at); at = object_end(heap, at)) heap->statistics.work++;
    return at < space->top ? (struct object *)at : NULL;
}

static size_t compute_addresses(houki_heap *heap, const struct space *space)
{
    size_t offset = 0;
    for (struct object *object = next_live(heap, space, space->start); object;
         object = next_live(heap, space, object_end(heap, object))) {
        object->hint = offset;
        offset += object_words(heap, object);
    }
    return offset;
}

static void update(houki_heap *heap, uintptr_t *slot)
{
    if (is_object(*slot)) *slot = (uintptr_t)destination(heap, (struct object *)*slot);
}

static void update_pointers(houki_heap *heap, const struct space *space)
{
    for (size_t i = 0; i < heap->handles.root_count; i++) update(heap, heap->handles.roots[i].cell);
    for (struct object *object = next_live(heap, space, space->start); object;
         object = next_live(heap, space, object_end(heap, object)))
        for (struct slots slots = object_scan(heap, object); slots.at < slots.end; slots.at++)
            update(heap, slots.at);
    finalizers_sweep(heap, destination);
}

static void slide(houki_heap *heap, const struct space *space)
{
    struct object *object;
    for (uintptr_t *at = space->start; (object = next_live(heap, space, at));) {
        size_t words = object_words(heap, object);
        struct object *to = destination(heap, object);
        at = (uintptr_t *)object + words;
        object->hint = 0;
        object->flags &= ~OBJECT_MARKED;
        if (to != object) memmove(to, object, words * WORD);
        heap->statistics.work += words;
    }
}

static size_t collect(houki_heap *heap, bool is_full)
{
    (void)is_full;
    struct space *space = heap_state(heap);
    mark_live_objects(heap);
    size_t live_words = compute_addresses(heap, space);
    update_pointers(heap, space);
    slide(heap, space);
    heap->used = live_words * WORD;
    space_rewind(space, space->start + live_words, heap->used + SPARE_BYTES);
    return collection_usual_allowance(heap);
}

static struct object *allocate(houki_heap *heap, size_t words)
{
    return heap_charge(heap, words) ? space_take(heap_state(heap), words) : NULL;
}

static size_t start(houki_heap *heap)
{
    return heap_reserve(heap, heap_state(heap), heap->capacity) ? LEAST_ALLOWANCE : 0;
}

const struct exact_collector lisp2_collector = {"lisp2", sizeof(struct space), start, allocate,
                                                .collect = collect};
