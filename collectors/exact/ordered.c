/* Copying that keeps allocation order, at a cost that follows the live data.
 *
 * Tracing lists the live objects at the top of to-space, and a radix sort orders the list. They are
 * copied upwards from the bottom. Each has two words for its one entry, so the copies overwrite
 * only entries that have been used. Then the pointers are adjusted.
 *
 * Objects go up from the low space to the high one, and down again the next time. The oldest, as
 * far as the first gap, stay at the start of the low space. A gap that appears among them while the
 * rest are above is filled in, and closes on the next way up. */
#include "collectors/exact/collection.h"
#include "collectors/exact/collectors.h"
#include "collectors/exact/finalizers.h"

/* How tracing knows that it has seen an object. */
enum marking {
    BY_SAVED_WORD, /* its first word is saved at the bottom, and points to its entry, which points
                      back */
    BY_BIT,
    BY_BITMAP, /* at the bottom */
};

struct ordered {
    enum marking marking;
    struct space low, high;
    bool is_high;

    /* To-space during a collection. The list grows down from the top. */
    uintptr_t *bottom;
    struct object **list, **top;
};

static size_t bit_of(const struct ordered *self, const struct object *object)
{
    const uintptr_t *at = &object->first_word;
    return at < self->high.start ? (size_t)(at - self->low.start)
                                 : space_words(&self->low) + (at - self->high.start);
}

static inline struct object *if_seen(houki_heap *heap, struct object *object)
{
    const struct ordered *self = heap_state(heap);
    if (self->marking == BY_BIT) return object->flags & OBJECT_MARKED ? object : NULL;
    if (self->marking == BY_BITMAP)
        return self->bottom[bit_of(self, object) / 64] >> bit_of(self, object) % 64 & 1 ? object
                                                                                        : NULL;
    struct object **entry = (struct object **)object->first_word;
    bool is_entry = entry >= self->list && entry < self->top && object->first_word % WORD == 0;
    return is_entry && *entry == object ? object : NULL;
}

static uintptr_t *saved_word(const struct ordered *self, struct object **entry)
{
    return &self->bottom[self->top - 1 - entry];
}

static inline void reach(houki_heap *heap, uintptr_t word)
{
    struct ordered *self = heap_state(heap);
    struct object *object = (struct object *)word;
    if (!is_object(word) || if_seen(heap, object)) return;
    *--self->list = object;
    if (self->marking == BY_BIT) {
        object->flags |= OBJECT_MARKED;
    } else if (self->marking == BY_BITMAP) {
        self->bottom[bit_of(self, object) / 64] |= UINT64_C(1) << bit_of(self, object) % 64;
    } else {
        *saved_word(self, self->list) = object->first_word;
        object->first_word = (uintptr_t)self->list;
    }
}

/* The list is also the queue. */
static void trace(houki_heap *heap, struct ordered *self)
{
    if (self->marking == BY_BITMAP) {
        size_t words = ((uintptr_t *)self->top - self->bottom) / 64 + 1;
        memset(self->bottom, 0, words * WORD);
        heap->statistics.work += words;
    }
    for (size_t i = 0; i < heap->handles.root_count; i++) reach(heap, *heap->handles.roots[i].cell);
    for (struct object **entry = self->top; entry-- > self->list;) {
        struct object header = {.first_word = self->marking == BY_SAVED_WORD
                                                  ? *saved_word(self, entry)
                                                  : (*entry)->first_word};
        struct slots slots = type_slots(object_type(heap, &header), *entry);
        heap->statistics.work += 1 + (slots.end - slots.at);
        for (; slots.at < slots.end; slots.at++) reach(heap, *slots.at);
    }
    finalizers_sweep(heap, if_seen);
    for (struct object **entry = self->list; self->marking != BY_BITMAP && entry < self->top;
         entry++) {
        if (self->marking == BY_SAVED_WORD) (*entry)->first_word = *saved_word(self, entry);
        (*entry)->flags &= ~OBJECT_MARKED;
    }
}

static void sort_by_digit(const struct ordered *self, struct object **from, struct object **to,
                          unsigned shift)
{
    size_t count = self->top - self->list, places[UINT8_MAX + 2] = {0};
    const uintptr_t *base = self->low.start;
    for (size_t i = 0; i < count; i++)
        places[(uint8_t)(((uintptr_t *)from[i] - base) >> shift) + 1]++;
    for (size_t digit = 1; digit <= UINT8_MAX; digit++) places[digit] += places[digit - 1];
    for (size_t i = 0; i < count; i++)
        to[places[(uint8_t)(((uintptr_t *)from[i] - base) >> shift)]++] = from[i];
}

/* To the bottom, which is free by now, and back. */
static void sort(houki_heap *heap, const struct ordered *self)
{
    for (unsigned shift = 0; shift < 32; shift += 16) {
        sort_by_digit(self, self->list, (struct object **)self->bottom, shift);
        sort_by_digit(self, (struct object **)self->bottom, self->list, shift + 8);
        heap->statistics.work += 2 * (self->top - self->list);
    }
}

static bool fill_gap(uintptr_t *start, const void *end)
{
    if (start == end) return false;
    struct object *filler = (struct object *)start;
    filler->first_word = (struct object){.type = FILLER_TYPE}.first_word;
    filler->words[0] = ((const uintptr_t *)end - start - LEAST_WORDS) * WORD;
    return true;
}

/* Takes the objects that stay off the list, and returns where they end. */
static uintptr_t *pass_prefix(const houki_heap *heap, struct ordered *self, bool *has_gaps)
{
    uintptr_t *end = self->low.start;
    for (; self->list < self->top && (uintptr_t *)*self->list < self->low.top; self->list++) {
        if (!self->is_high && (uintptr_t *)*self->list != end) break;
        *has_gaps |= fill_gap(end, *self->list);
        end = object_end(heap, *self->list);
    }
    if (!self->is_high) return end;
    *has_gaps |= fill_gap(end, self->low.top);
    return self->low.top;
}

static void adjust(houki_heap *heap, uintptr_t *at, const uintptr_t *end)
{
    for (; at < end; at = object_end(heap, at)) object_follow_forwarding(heap, (struct object *)at);
}

/* Returns whether gaps were left. */
static bool copy_in_order(houki_heap *heap, struct ordered *self)
{
    struct space *from = self->is_high ? &self->high : &self->low,
                 *to = self->is_high ? &self->low : &self->high;
    self->bottom = to->top;
    self->list = self->top = (struct object **)self->bottom + space_words(from) + space_words(to);
    trace(heap, self);
    sort(heap, self);

    bool has_gaps = false;
    uintptr_t *prefix_end = pass_prefix(heap, self, &has_gaps);
    while (self->list < self->top) object_move_to(heap, *self->list++, to);

    adjust(heap, self->low.start, prefix_end);
    adjust(heap, self->bottom, to->top);
    for (size_t i = 0; i < heap->handles.root_count; i++)
        slot_follow_forwarding(heap->handles.roots[i].cell);
    finalizers_sweep(heap, locate_anywhere);

    space_rewind(from, self->is_high ? from->start : prefix_end, SPARE_BYTES);
    if ((uintptr_t *)self->top - to->top > SPARE_BYTES / WORD)
        space_discard(to->top + SPARE_BYTES / WORD, to->end);
    self->is_high = !self->is_high;
    return has_gaps;
}

static size_t collect(houki_heap *heap, bool is_full)
{
    struct ordered *self = heap_state(heap);
    if (copy_in_order(heap, self) && is_full) copy_in_order(heap, self);
    heap->used = (space_words(&self->low) + space_words(&self->high)) * WORD;
    return collection_usual_allowance(heap);
}

static struct object *allocate(houki_heap *heap, size_t words)
{
    struct ordered *self = heap_state(heap);
    return heap_charge(heap, words) ? space_take(self->is_high ? &self->high : &self->low, words)
                                    : NULL;
}

/* The low space has room for a prefix, and for a to-space after it. */
static size_t start(houki_heap *heap, enum marking marking)
{
    struct ordered *self = heap_state(heap);
    heap->capacity /= 2;
    if (!heap_reserve(heap, &self->low, 3 * heap->capacity + 4 * WORD)) return 0;
    uintptr_t *middle = self->low.start + 2 * (heap->capacity / WORD + 1);
    self->high = (struct space){middle, middle, self->low.end};
    self->low.end = middle;
    self->marking = marking;
    return LEAST_ALLOWANCE;
}

static size_t start_with_saved_word(houki_heap *heap)
{
    return start(heap, BY_SAVED_WORD);
}

static size_t start_with_bit(houki_heap *heap)
{
    return start(heap, BY_BIT);
}

static size_t start_with_bitmap(houki_heap *heap)
{
    return start(heap, BY_BITMAP);
}

const struct exact_collector ordered_collector = {
    "ordered", sizeof(struct ordered), start_with_saved_word, allocate, .collect = collect};
const struct exact_collector ordered_bit_collector = {"ordered:bit", sizeof(struct ordered),
                                                      start_with_bit, allocate, .collect = collect};
const struct exact_collector ordered_bitmap_collector = {
    "ordered:bitmap", sizeof(struct ordered), start_with_bitmap, allocate, .collect = collect};
