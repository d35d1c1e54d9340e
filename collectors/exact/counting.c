#include "collectors/exact/counting.h"

#include "collectors/exact/collection.h"
#include "collectors/exact/finalizers.h"

bool counting_start(houki_heap *heap, struct counting *counting, size_t prefix_words)
{
    heap->new_flags = OBJECT_LISTED;
    counting->prefix_words = prefix_words;
    counting->cycle_limit = LEAST_ALLOWANCE;
    return heap_reserve(heap, &counting->candidates, heap->capacity / LEAST_WORDS);
}

struct object *counting_allocate(houki_heap *heap, struct counting *counting, size_t words)
{
    uintptr_t *cell = cells_take(heap, &counting->cells, counting->prefix_words + words);
    if (!cell) return NULL;
    struct object *object = (struct object *)(cell + counting->prefix_words);
    *count_of(object) = (struct count){0};
    return object;
}

void counting_free(houki_heap *heap, struct counting *counting, struct object *object)
{
    uint32_t place = count_of(object)->candidate;
    if (place) {
        struct object *last = (struct object *)*--counting->candidates.top;
        counting->candidates.start[place - 1] = (uintptr_t)last;
        count_of(last)->candidate = place;
    }
    if (object_type(heap, object)->finalize) finalizer_make_due(heap, object);
    cells_give(heap, &counting->cells, (uintptr_t *)object - counting->prefix_words,
               counting->prefix_words + object_words(heap, object));
}

/* Marks all that the candidates lead to, adds it to them, and takes away the references from
 * within. */
static void subtract_inner_references(houki_heap *heap, struct space *suspects)
{
    for (const uintptr_t *at = suspects->start; at < suspects->top; at++) {
        ((struct object *)*at)->flags |= OBJECT_MARKED;
        count_of((struct object *)*at)->candidate = 0;
    }
    for (const uintptr_t *at = suspects->start; at < suspects->top; at++) {
        for (struct slots slots = object_scan(heap, (struct object *)*at); slots.at < slots.end;
             slots.at++) {
            struct object *child = (struct object *)*slots.at;
            if (!is_object(*slots.at)) continue;
            count_of(child)->references--;
            if (!(child->flags & OBJECT_MARKED)) space_push(suspects, child);
            child->flags |= OBJECT_MARKED;
        }
    }
}

static void acquit(houki_heap *heap, struct object *object)
{
    if (object->flags & OBJECT_MARKED) space_push(&heap->stack, object);
    object->flags &= ~OBJECT_MARKED;
}

/* What is still counted is referred to from outside. It is live, and so is all that it leads to. */
static void restore_live(houki_heap *heap, const struct space *suspects)
{
    for (const uintptr_t *at = suspects->start; at < suspects->top; at++) {
        if (count_of((struct object *)*at)->references) acquit(heap, (struct object *)*at);
        for (struct object *live; (live = space_pop(&heap->stack));) {
            for (struct slots slots = object_scan(heap, live); slots.at < slots.end; slots.at++) {
                if (!is_object(*slots.at)) continue;
                count_of((struct object *)*slots.at)->references++;
                acquit(heap, (struct object *)*slots.at);
            }
        }
    }
}

/* Handles count for as long as this takes. */
void counting_collect_cycles(houki_heap *heap, struct counting *counting, bool is_full,
                             void (*list)(houki_heap *heap, struct object *object))
{
    if (!is_full && heap->used < counting->cycle_limit) return;
    const struct root *roots = heap->handles.roots, *end = roots + heap->handles.root_count;
    for (const struct root *root = roots; root < end; root++)
        count_of((struct object *)*root->cell)->references++;
    subtract_inner_references(heap, &counting->candidates);
    restore_live(heap, &counting->candidates);
    for (struct object *suspect; (suspect = space_pop(&counting->candidates));)
        if (suspect->flags & OBJECT_MARKED) counting_free(heap, counting, suspect);
    for (const struct root *root = roots; root < end; root++)
        if (counting_drop(counting, *root->cell)) list(heap, (struct object *)*root->cell);
    counting->cycle_limit = heap->used + heap->used / 2 + LEAST_ALLOWANCE;
}
