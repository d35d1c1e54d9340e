/* Immediate reference counting. A store that brings a count to zero looks at the stack, and frees
 * the object there and then unless the program has its handle. Such objects, and new ones, wait in
 * a table for the next look. */
#include "collectors/exact/collection.h"
#include "collectors/exact/collectors.h"
#include "collectors/exact/counting.h"
#include "collectors/exact/handles.h"

/* Looks are paid for in bytes searched, so that a deep stack cannot make every store slow. */
enum { ALLOWANCE = 256 << 10, CREDIT_FOR_A_FALL = 8 << 10, MOST_CREDIT = 256 << 20 };

struct refcount {
    struct space zeros; /* some may have been stored somewhere since */
    int64_t spent;
    struct counting counting;
};

static void list(houki_heap *heap, struct object *object)
{
    struct refcount *self = heap_state(heap);
    if (!(object->flags & OBJECT_LISTED)) space_push(&self->zeros, object);
    object->flags |= OBJECT_LISTED;
}

/* Leaves in the table only the zeros that have handles. */
static void free_zeros(houki_heap *heap, struct refcount *self)
{
    for (uintptr_t *kept = self->zeros.start; self->zeros.top > kept;) {
        struct object *object = (struct object *)*--self->zeros.top;
        if (count_of(object)->references) {
            object->flags &= ~OBJECT_LISTED;
        } else if (handle_exists(heap, object)) {
            *self->zeros.top++ = *kept;
            *kept++ = (uintptr_t)object;
        } else {
            for (struct slots slots = object_scan(heap, object); slots.at < slots.end; slots.at++)
                if (counting_drop(&self->counting, *slots.at))
                    list(heap, (struct object *)*slots.at);
            counting_free(heap, &self->counting, object);
        }
    }
}

__attribute__((noinline)) static void release(houki_heap *heap, struct refcount *self,
                                              struct object *object)
{
    self->spent = self->spent > CREDIT_FOR_A_FALL ? self->spent - CREDIT_FOR_A_FALL : 0;
    list(heap, object);
    if (self->spent > MOST_CREDIT) return;
    struct pause pause = pause_begin(heap);
    handles_find_roots(heap);
    free_zeros(heap, self);
    self->spent += (int64_t)heap->handles.searched_bytes;
    pause_end(heap, pause);
}

static void write_field(houki_heap *heap, struct object *object, uintptr_t *slot, uintptr_t value)
{
    (void)object;
    struct refcount *self = heap_state(heap);
    uintptr_t old = *slot;
    counting_add(&self->counting, *slot = value);
    if (counting_drop(&self->counting, old)) release(heap, self, (struct object *)old);
}

static size_t collect(houki_heap *heap, bool is_full)
{
    struct refcount *self = heap_state(heap);
    free_zeros(heap, self);
    counting_collect_cycles(heap, &self->counting, is_full, list);
    return ALLOWANCE + heap->handles.searched_bytes;
}

static struct object *allocate(houki_heap *heap, size_t words)
{
    struct refcount *self = heap_state(heap);
    struct object *object = counting_allocate(heap, &self->counting, words);
    if (object) space_push(&self->zeros, object);
    return object;
}

static size_t start(houki_heap *heap)
{
    struct refcount *self = heap_state(heap);
    return counting_start(heap, &self->counting, 1) &&
                   heap_reserve(heap, &self->zeros, heap->capacity / LEAST_WORDS)
               ? ALLOWANCE
               : 0;
}

const struct exact_collector refcount_collector = {
    "refcount", sizeof(struct refcount), start, allocate, collect, .write = write_field};
