/* Deferred reference counting, after Kuse and Kamimura. The objects whose count is zero are on a
 * doubly linked list, which a store joins or leaves in constant time, and nothing is freed until a
 * collection. That stamps the roots with its epoch, and frees the zeros that have no such stamp,
 * and the zeros that this makes. Collections come less often while they yield little. */
#include "collectors/exact/collectors.h"
#include "collectors/exact/counting.h"

enum { LEAST_THRESHOLD = 1 << 20 };

/* Before each object. */
struct links {
    struct links *next, *previous;
    struct count count;
};

struct deferred {
    struct links zeros; /* a ring */
    uint8_t epoch;      /* an object's stamp is its age */
    size_t threshold;
    struct counting counting;
};

static struct links *links_of(struct object *object)
{
    return (struct links *)object - 1;
}

static void append(struct deferred *self, struct links *links)
{
    links->next = &self->zeros;
    links->previous = self->zeros.previous;
    links->previous->next = self->zeros.previous = links;
}

static void list(houki_heap *heap, struct object *object)
{
    if (!(object->flags & OBJECT_LISTED)) append(heap_state(heap), links_of(object));
    object->flags |= OBJECT_LISTED;
}

static void unlist(struct object *object)
{
    const struct links *links = links_of(object);
    links->previous->next = links->next;
    links->next->previous = links->previous;
    object->flags &= ~OBJECT_LISTED;
}

static void write_field(houki_heap *heap, struct object *object, uintptr_t *slot, uintptr_t value)
{
    (void)object;
    struct deferred *self = heap_state(heap);
    uintptr_t old = *slot;
    if (counting_add(&self->counting, *slot = value)) unlist((struct object *)value);
    if (counting_drop(&self->counting, old)) list(heap, (struct object *)old);
}

static void stamp_roots(const houki_heap *heap, uint8_t stamp)
{
    for (size_t i = 0; i < heap->handles.root_count; i++)
        (*(struct object **)heap->handles.roots[i].cell)->age = stamp;
}

/* Children that fall to zero join the end of the list, so the walk comes to them too. */
static void free_unstamped(houki_heap *heap, struct deferred *self)
{
    for (struct links *kept = &self->zeros; kept->next != &self->zeros;) {
        struct object *object = (struct object *)(kept->next + 1);
        if (object->age == self->epoch) {
            kept = kept->next;
            continue;
        }
        unlist(object);
        for (struct slots slots = object_scan(heap, object); slots.at < slots.end; slots.at++)
            if (counting_drop(&self->counting, *slots.at)) list(heap, (struct object *)*slots.at);
        counting_free(heap, &self->counting, object);
    }
}

/* An epoch has only a byte and comes round again, so stamps are taken off afterwards. */
static size_t collect(houki_heap *heap, bool is_full)
{
    struct deferred *self = heap_state(heap);
    size_t before = heap->used;
    self->epoch = self->epoch % UINT8_MAX + 1;
    stamp_roots(heap, self->epoch);
    free_unstamped(heap, self);
    stamp_roots(heap, 0);
    bool has_yielded = before - heap->used >= self->threshold / 2;
    counting_collect_cycles(heap, &self->counting, is_full, list);

    if (!has_yielded && self->threshold < heap->used / 8) self->threshold *= 2;
    if (has_yielded && self->threshold > LEAST_THRESHOLD) self->threshold /= 2;
    return self->threshold + heap->handles.searched_bytes;
}

static struct object *allocate(houki_heap *heap, size_t words)
{
    struct deferred *self = heap_state(heap);
    struct object *object = counting_allocate(heap, &self->counting, words);
    if (object) append(self, links_of(object));
    return object;
}

static size_t start(houki_heap *heap)
{
    struct deferred *self = heap_state(heap);
    self->zeros.next = self->zeros.previous = &self->zeros;
    self->threshold = LEAST_THRESHOLD;
    return counting_start(heap, &self->counting, sizeof(struct links) / WORD) ? LEAST_THRESHOLD : 0;
}

const struct exact_collector deferred_refcount_collector = {
    "deferred-refcount", sizeof(struct deferred), start, allocate, collect, .write = write_field};
