/* What the two counting collectors share: the counts, and the search for dead cycles.
 *
 * A count is of fields alone. So an object whose count is zero may still have a handle, and each
 * collector keeps a list of those, with OBJECT_LISTED set. And a cycle can die by the loss of a
 * handle, with no count falling, so an object is also a candidate for that search when its count
 * first rises. */
#pragma once
#include "collectors/exact/cells.h"
#include "collectors/exact/object.h"

/* The word before an object. */
struct count {
    uint32_t references;
    uint32_t candidate; /* its place among them, from 1; or 0 */
};

struct counting {
    struct space candidates;
    size_t prefix_words; /* before each object, with its count */
    size_t cycle_limit;  /* the bytes in use at which cycles are next looked for */
    struct cells cells;
};

bool counting_start(houki_heap *heap, struct counting *counting, size_t prefix_words);

/* With a count of zero, and for the caller to list. NULL if the heap is full. */
struct object *counting_allocate(houki_heap *heap, struct counting *counting, size_t words);

/* Leaves the counts of its children alone. */
void counting_free(houki_heap *heap, struct counting *counting, struct object *object);

/* Partial mark-sweep, if it is time or `is_full`. The roots must have been found, and every listed
 * object must be one of them. `list` is called for each root whose count is zero afterwards. */
void counting_collect_cycles(houki_heap *heap, struct counting *counting, bool is_full,
                             void (*list)(houki_heap *heap, struct object *object));

static inline struct count *count_of(struct object *object)
{
    return (struct count *)object - 1;
}

static inline void counting_suspect(struct counting *counting, struct object *object)
{
    if (count_of(object)->candidate) return;
    space_push(&counting->candidates, object);
    count_of(object)->candidate = space_words(&counting->candidates);
}

/* These take any value. They are true if it is an object whose count has left zero, or reached it.
 */

static inline bool counting_add(struct counting *counting, uintptr_t word)
{
    if (!is_object(word) || count_of((struct object *)word)->references++) return false;
    counting_suspect(counting, (struct object *)word);
    return true;
}

static inline bool counting_drop(struct counting *counting, uintptr_t word)
{
    if (!is_object(word)) return false;
    if (!--count_of((struct object *)word)->references) return true;
    counting_suspect(counting, (struct object *)word);
    return false;
}
