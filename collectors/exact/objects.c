/* Making objects, and reading and writing them. Each function checks all that it is given. */
#include "collectors/exact/collection.h"
#include "collectors/exact/errors.h"
#include "collectors/exact/finalizers.h"
#include "collectors/exact/handles.h"

#include <stdlib.h>

__attribute__((cold)) static struct object *refuse(const houki_heap *heap, houki_value value)
{
    if (!value)
        fail("expected an object, not NULL");
    else if (houki_is_integer(value))
        fail("expected an object, not the integer %lld", (long long)houki_to_integer(value));
    else if (handles_contain(&heap->handles, (uintptr_t)value))
        fail("the handle %p is stale: it was kept where the collector does not look",
             (void *)value);
    else
        fail("%p is not a handle of this heap", (void *)value);
    return NULL;
}

static inline struct object *object_of(const houki_heap *heap, houki_value value)
{
    if (!heap_is_mine(heap)) return NULL;
    struct object *object = handle_object(heap, value);
    return object ? object : refuse(heap, value);
}

static inline uintptr_t *slot_of(const houki_heap *heap, struct object *object, size_t index)
{
    struct slots slots = object_slots(heap, object);
    size_t count = slots.end - slots.at;
    if (index < count) return slots.at + index;
    fail("field %zu is out of range: this object of type %d has %zu", index, object->type, count);
    return NULL;
}

static inline bool can_be_made(const houki_heap *heap, int type, size_t length)
{
    if (type <= FILLER_TYPE || (size_t)type >= heap->type_count)
        return fail("this heap has no type %d", type);
    if (length && !heap->types[type].array)
        return fail("type %d has no array, so its length cannot be %zu", type, length);
    return length <= heap->capacity ||
           fail("the heap is too small for an array of length %zu", length);
}

__attribute__((noinline)) static struct object *allocate_after_collecting(houki_heap *heap,
                                                                          size_t words)
{
    collection_run(heap, true);
    heap->reservations.has_failed = false;
    struct object *object = heap->collector.allocate(heap, words);
    if (object) return object;
    bool lacks_addresses = heap->reservations.has_failed;
    finalizers_run(heap);
    if (lacks_addresses)
        fail("cannot reserve address space for objects of %zu bytes", words * WORD);
    else
        fail("the heap is full: %zu of its %zu bytes are live, and %zu more were asked for",
             heap->used, heap->capacity, words * WORD);
    return NULL;
}

static inline struct object *allocate(houki_heap *heap, size_t words)
{
    if ((heap->until_look -= (int64_t)(words * WORD)) < 0) collection_consider(heap);
    struct object *object = heap->collector.allocate(heap, words);
    if (!object && !(object = allocate_after_collecting(heap, words))) return NULL;
    heap->statistics.allocated_bytes += words * WORD;
    return object;
}

/* Most objects are too short to be worth a call. */
static inline void clear(uintptr_t *words, size_t count)
{
    enum { PAIR = 2 * WORD };
    if (count > 4) {
        memset(words, 0, count * WORD);
    } else {
        memset(words, 0, PAIR);
        memset(words + count - 2, 0, PAIR);
    }
}

houki_value houki_new(houki_heap *heap, int type_number, size_t length)
{
    if (!heap_is_mine(heap) || !can_be_made(heap, type_number, length)) return NULL;
    const struct type *type = &heap->types[type_number];
    struct finalizer *finalizer = type->finalize ? finalizer_make(type, length) : NULL;
    if (type->finalize && !finalizer) {
        fail("no memory for a finalizer");
        return NULL;
    }
    size_t words = length ? type_count_words(type, length) : type->words;
    struct object *object = allocate(heap, words);
    if (!object) {
        free(finalizer);
        return NULL;
    }
    clear(&object->first_word, words);
    object->first_word = (struct object){.flags = heap->new_flags, .type = type_number}.first_word;
    object->words[0] = length;
    if (finalizer) finalizer_attach(heap, finalizer, object);
    houki_value handle = handle_make(heap, object);
    if (heap->due) finalizers_run(heap);
    return handle;
}

houki_value houki_get(houki_heap *heap, houki_value handle, size_t index)
{
    struct object *object = object_of(heap, handle);
    const uintptr_t *slot = object ? slot_of(heap, object, index) : NULL;
    if (!slot) return NULL;
    return is_object(*slot) ? handle_for(heap, (struct object *)*slot) : (houki_value)*slot;
}

bool houki_set(houki_heap *heap, houki_value handle, size_t index, houki_value value)
{
    struct object *object = object_of(heap, handle);
    uintptr_t *slot = object ? slot_of(heap, object, index) : NULL, word = (uintptr_t)value;
    if (!slot || (is_object(word) && !(word = (uintptr_t)object_of(heap, value)))) return false;
    if (!heap->collector.write) {
        *slot = word;
        return true;
    }
    heap->collector.write(heap, object, slot, word);
    if (heap->due) finalizers_run(heap);
    return true;
}

void *houki_bytes(houki_heap *heap, houki_value handle)
{
    struct object *object = object_of(heap, handle);
    return object ? object_slots(heap, object).end : NULL;
}

size_t houki_length(houki_heap *heap, houki_value handle)
{
    const struct object *object = object_of(heap, handle);
    return object ? object_length(heap, object) : 0;
}

int houki_type_of(houki_heap *heap, houki_value value)
{
    const struct object *object = is_object((uintptr_t)value) ? object_of(heap, value) : NULL;
    return object ? object->type : 0;
}
