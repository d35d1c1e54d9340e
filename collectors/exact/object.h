/* The layout of an object: a header, its length if it has an array, its fields, its raw bytes, and
 * the address of its finalizer's record if it has one. It has at least two words. */
#pragma once
#include "collectors/exact/heap.h"

#include <string.h>

enum { LEAST_WORDS = 2, FILLER_TYPE = 0, MOST_TYPES = UINT16_MAX };

enum object_flag {
    OBJECT_FORWARDED = 1, /* the rest of the first word is then its new address */
    OBJECT_MARKED = 2,
    OBJECT_LISTED = 4, /* in a remembered set, or among the objects whose count is zero */
};

struct object {
    union {
        uintptr_t first_word;
        struct {
            uint8_t flags, age;
            uint16_t type;
            uint32_t hint; /* the cell of its handle, if that cell agrees */
        };
    };
    uintptr_t words[];
};

struct type {
    uint32_t fields, words; /* with a length of 0 */
    uint32_t bytes;
    enum houki_array array;
    void (*finalize)(void *bytes, size_t size);
};

struct slots {
    uintptr_t *at, *end;
};

static inline bool is_object(uintptr_t word)
{
    return word && !(word & 1);
}

static inline size_t type_fields(const struct type *type, size_t length)
{
    return type->fields + (type->array == HOUKI_ARRAY_OF_FIELDS ? length : 0);
}

static inline size_t type_bytes(const struct type *type, size_t length)
{
    return type->bytes + (type->array == HOUKI_ARRAY_OF_BYTES ? length : 0);
}

static inline size_t type_count_words(const struct type *type, size_t length)
{
    size_t words = 1 + !!type->array + type_fields(type, length) +
                   (type_bytes(type, length) + WORD - 1) / WORD + !!type->finalize;
    return words < LEAST_WORDS ? LEAST_WORDS : words;
}

static inline struct slots type_slots(const struct type *type, struct object *object)
{
    if (!type->array) return (struct slots){object->words, object->words + type->fields};
    return (struct slots){object->words + 1,
                          object->words + 1 + type_fields(type, object->words[0])};
}

static inline const struct type *object_type(const houki_heap *heap, const struct object *object)
{
    return &heap->types[object->type];
}

static inline size_t object_length(const houki_heap *heap, const struct object *object)
{
    return object_type(heap, object)->array ? object->words[0] : 0;
}

static inline size_t object_words(const houki_heap *heap, const struct object *object)
{
    const struct type *type = object_type(heap, object);
    return type->array ? type_count_words(type, object->words[0]) : type->words;
}

static inline struct slots object_slots(const houki_heap *heap, struct object *object)
{
    return type_slots(object_type(heap, object), object);
}

/* The same for a collector, whose work they count as. */
static inline struct slots object_scan(houki_heap *heap, struct object *object)
{
    struct slots slots = object_slots(heap, object);
    heap->statistics.work += 1 + (slots.end - slots.at);
    return slots;
}

/* NULL unless it has been moved. */
static inline struct object *object_forwarded(struct object *object)
{
    return object->flags & OBJECT_FORWARDED
               ? (struct object *)(object->first_word - OBJECT_FORWARDED)
               : NULL;
}

/* Where it is now, whether or not it has been moved. */
static inline struct object *object_current(struct object *object)
{
    return object_forwarded(object) ?: object;
}

/* Leaves its new address behind. */
static inline struct object *object_move(houki_heap *heap, struct object *object, void *to,
                                         size_t words)
{
    memcpy(to, object, LEAST_WORDS * WORD);
    for (size_t i = LEAST_WORDS; i < words; i++) ((uintptr_t *)to)[i] = ((uintptr_t *)object)[i];
    object->first_word = (uintptr_t)to | OBJECT_FORWARDED;
    heap->statistics.work += words;
    return to;
}

static inline struct object *object_move_to(houki_heap *heap, struct object *object,
                                            struct space *space)
{
    size_t words = object_words(heap, object);
    return object_move(heap, object, space_take(space, words), words);
}

/* Where objects lie end to end. */
static inline uintptr_t *object_end(const houki_heap *heap, void *object)
{
    return (uintptr_t *)object + object_words(heap, object);
}

static inline void slot_follow_forwarding(uintptr_t *slot)
{
    if (is_object(*slot)) *slot = (uintptr_t)object_current((struct object *)*slot);
}

static inline void object_follow_forwarding(houki_heap *heap, struct object *object)
{
    for (struct slots slots = object_scan(heap, object); slots.at < slots.end; slots.at++)
        slot_follow_forwarding(slots.at);
}
