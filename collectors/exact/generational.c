/* Generational copying. A minor collection copies the nursery's survivors, and promotes those that
 * have survived before. Its roots include the old objects that point to young ones, which the write
 * barrier notes either in a remembered set or on cards. When the old generation has doubled, a
 * major collection copies everything. */
#include "collectors/exact/cards.h"
#include "collectors/exact/collectors.h"
#include "collectors/exact/finalizers.h"
#include "collectors/exact/semispaces.h"

enum { NURSERY_BYTES = 2 << 20, PROMOTION_AGE = 2 };

struct generations {
    struct semispaces young, old;
    size_t old_limit; /* in bytes */
    bool is_major;
    struct cards cards;
    struct space remembered; /* where there are no cards */
};

static bool is_young(const struct generations *self, uintptr_t word)
{
    return !(word & 1) && space_contains(&self->young.to, word);
}

static void remember(struct generations *self, struct object *object, const uintptr_t *slot)
{
    if (self->cards.is_dirty) {
        cards_mark(&self->cards, &self->old.to, slot);
    } else if (!(object->flags & OBJECT_LISTED)) {
        object->flags |= OBJECT_LISTED;
        space_push(&self->remembered, object);
    }
}

static void write_field(houki_heap *heap, struct object *object, uintptr_t *slot, uintptr_t value)
{
    struct generations *self = heap_state(heap);
    *slot = value;
    if (!is_young(self, (uintptr_t)object) && is_young(self, value)) remember(self, object, slot);
}

static struct object *evacuate(houki_heap *heap, struct generations *self, struct object *object)
{
    if (!self->is_major && ++object->age < PROMOTION_AGE)
        return object_move_to(heap, object, &self->young.to);
    object->flags &= ~OBJECT_LISTED;
    struct object *copy = object_move_to(heap, object, &self->old.to);
    if (self->cards.is_dirty) cards_note_object(&self->cards, &self->old.to, copy);
    return copy;
}

static inline void forward(houki_heap *heap, struct generations *self, uintptr_t *slot)
{
    struct object *object = (struct object *)*slot;
    if (semispaces_is_condemned(&self->young, *slot) ||
        (self->is_major && semispaces_is_condemned(&self->old, *slot)))
        *slot = (uintptr_t)(object_forwarded(object) ?: evacuate(heap, self, object));
}

static void scan_old(houki_heap *heap, struct object *object, struct slots slots)
{
    struct generations *self = heap_state(heap);
    for (; slots.at < slots.end; slots.at++) {
        forward(heap, self, slots.at);
        if (is_young(self, *slots.at)) remember(self, object, slots.at);
    }
}

/* Those that still point to young objects go back in, behind the one being read. */
static void scan_remembered(houki_heap *heap, struct generations *self)
{
    const uintptr_t *end = self->remembered.top;
    for (const uintptr_t *at = self->remembered.top = self->remembered.start; at < end; at++) {
        struct object *object = (struct object *)*at;
        object->flags &= ~OBJECT_LISTED;
        scan_old(heap, object, object_scan(heap, object));
    }
}

/* Cheney's scan, in both generations. */
static void scan_copies(houki_heap *heap, struct generations *self, uintptr_t *old)
{
    for (uintptr_t *young = self->young.to.start;
         young < self->young.to.top || old < self->old.to.top;) {
        for (; young < self->young.to.top; young = object_end(heap, young))
            for (struct slots slots = object_scan(heap, (struct object *)young);
                 slots.at < slots.end; slots.at++)
                forward(heap, self, slots.at);
        for (; old < self->old.to.top; old = object_end(heap, old))
            scan_old(heap, (struct object *)old, object_scan(heap, (struct object *)old));
    }
}

static void forward_roots(houki_heap *heap, struct generations *self)
{
    for (size_t i = 0; i < heap->handles.root_count; i++)
        forward(heap, self, heap->handles.roots[i].cell);
}

static void collect_minor(houki_heap *heap, struct generations *self)
{
    uintptr_t *first_promoted = self->old.to.top;
    if (self->cards.is_dirty)
        cards_visit(heap, &self->cards, &self->old.to, scan_old);
    else
        scan_remembered(heap, self);
    forward_roots(heap, self);
    scan_copies(heap, self, first_promoted);
    finalizers_sweep_range(heap, self->young.from.start, self->young.from.top);
}

static void collect_major(houki_heap *heap, struct generations *self)
{
    if (self->cards.is_dirty) cards_clean(&self->cards, &self->old.to);
    self->remembered.top = self->remembered.start;
    semispaces_flip(&self->old);
    forward_roots(heap, self);
    scan_copies(heap, self, self->old.to.start);
    finalizers_sweep(heap, locate_if_moved);
    semispaces_empty_from(&self->old);
    self->old_limit = 2 * space_words(&self->old.to) * WORD + LEAST_ALLOWANCE;
}

static size_t collect(houki_heap *heap, bool is_full)
{
    struct generations *self = heap_state(heap);
    self->is_major = is_full || space_words(&self->old.to) * WORD > self->old_limit;
    semispaces_flip(&self->young);
    (self->is_major ? collect_major : collect_minor)(heap, self);
    semispaces_empty_from(&self->young);
    heap->used = (space_words(&self->young.to) + space_words(&self->old.to)) * WORD;
    return NURSERY_BYTES + heap->handles.searched_bytes;
}

static struct object *allocate(houki_heap *heap, size_t words)
{
    struct generations *self = heap_state(heap);
    return heap_charge(heap, words) ? space_take(&self->young.to, words) : NULL;
}

static bool reserve_generations(houki_heap *heap, struct generations *self)
{
    heap->capacity /= 2;
    self->old_limit = LEAST_ALLOWANCE;
    return semispaces_reserve(heap, &self->young) && semispaces_reserve(heap, &self->old);
}

static size_t start_with_set(houki_heap *heap)
{
    struct generations *self = heap_state(heap);
    return reserve_generations(heap, self) &&
                   heap_reserve(heap, &self->remembered, heap->capacity / LEAST_WORDS)
               ? NURSERY_BYTES
               : 0;
}

static size_t start_with_cards(houki_heap *heap)
{
    struct generations *self = heap_state(heap);
    return reserve_generations(heap, self) && cards_reserve(heap, &self->cards) ? NURSERY_BYTES : 0;
}

const struct exact_collector generational_collector = {"generational", sizeof(struct generations),
                                                       start_with_set, allocate,
                                                       collect,        .write = write_field};
const struct exact_collector generational_cards_collector = {
    "generational:cards", sizeof(struct generations), start_with_cards, allocate, collect,
    .write = write_field};
