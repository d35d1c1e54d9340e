/* Two spaces that change places at each collection. Objects are allocated in `to`, and between
 * collections `from` is empty. */
#pragma once
#include "collectors/exact/collection.h"
#include "collectors/exact/object.h"

struct semispaces {
    struct space from, to;
};

bool semispaces_reserve(houki_heap *heap, struct semispaces *spaces);

static inline void semispaces_flip(struct semispaces *spaces)
{
    *spaces = (struct semispaces){spaces->to, spaces->from};
}

static inline void semispaces_empty_from(struct semispaces *spaces)
{
    space_rewind(&spaces->from, spaces->from.start, SPARE_BYTES);
}

static inline bool semispaces_is_condemned(const struct semispaces *spaces, uintptr_t word)
{
    return !(word & 1) && space_contains(&spaces->from, word);
}

/* Brings a slot up to date. Returns the copy if this made one, and otherwise NULL. */
static inline struct object *semispaces_forward(houki_heap *heap, struct semispaces *spaces,
                                                uintptr_t *slot)
{
    if (!semispaces_is_condemned(spaces, *slot)) return NULL;
    struct object *object = (struct object *)*slot, *earlier = object_forwarded(object);
    struct object *copy = earlier ? NULL : object_move_to(heap, object, &spaces->to);
    *slot = (uintptr_t)(earlier ?: copy);
    return copy;
}

/* For the collectors whose state is just this. The last ends a collection, and gives the allowance.
 */
size_t semispaces_start(houki_heap *heap);
struct object *semispaces_allocate(houki_heap *heap, size_t words);
size_t semispaces_finish(houki_heap *heap);
