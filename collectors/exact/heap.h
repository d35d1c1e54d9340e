/* A heap, and what each collector supplies to it.
 *
 * A field holds NULL, an integer (odd), or the address of an object. The program never sees such an
 * address, only a handle: a cell that holds one. The cells that it still refers to are the roots.
 */
#pragma once
#include "collectors/cycle/valleys.h"
#include "collectors/exact/houki_exact.h"
#include "collectors/exact/space.h"
#include "stackscan/roots/own_roots.h"
#include "stackscan/x86_64/machine.h"

struct object;

struct exact_collector {
    const char *name;
    size_t state_size;
    /* Reserves its spaces, and may lower the heap's capacity. Returns the first allowance, or 0. */
    size_t (*start)(houki_heap *heap);
    /* Room for an object, or NULL. It never collects. */
    struct object *(*allocate)(houki_heap *heap, size_t words);
    /* The roots have been found. Returns the allowance: the bytes to allocate before the next call.
     */
    size_t (*collect)(houki_heap *heap, bool is_full);
    /* The write barrier, which also does the store. Optional, as is the last. */
    void (*write)(houki_heap *heap, struct object *object, uintptr_t *slot, uintptr_t value);
    void (*stop)(houki_heap *heap);
};

struct handles {
    uintptr_t *cells;
    size_t next, end, most; /* indices; the cells before `next` are all in use */
    struct root {
        uintptr_t *cell, object;
    } * roots, *earlier_roots;
    size_t root_count, searched_bytes;
    size_t inner_root_count; /* the first roots, which are not only in outer ranges */
    struct root_range {
        const char *start;
        size_t size;
        bool is_outer;
    } * ranges;
    size_t range_count, range_capacity;
    struct own_stack stack;
};

struct houki_heap {
    uintptr_t owner; /* its thread pointer */
    struct exact_collector collector;
    struct handles handles;
    struct type *types;
    size_t type_count;
    size_t used, capacity; /* bytes of objects */
    uint8_t new_flags;     /* that an object starts with */

    /* The allowance that is left is the sum of the first two. */
    int64_t until_look, after_look;
    bool watches_stack;
    struct valleys valleys;

    struct finalizer *finalizers, *due;
    bool is_finalizing;

    struct space stack; /* for a collector's pending work; a word for each word of the heap */
    struct houki_heap_statistics statistics;
    struct reservations reservations;
    _Alignas(16) char state[]; /* the collector's */
};

static inline void *heap_state(houki_heap *heap)
{
    return heap->state;
}

/* Counts them as used, unless that would pass the capacity. */
static inline bool heap_charge(houki_heap *heap, size_t words)
{
    if (words * WORD > heap->capacity - heap->used) return false;
    heap->used += words * WORD;
    return true;
}

static inline bool heap_reserve(houki_heap *heap, struct space *space, size_t bytes)
{
    return space_reserve(&heap->reservations, space, bytes);
}

__attribute__((cold)) void heap_refuse_thread(const houki_heap *heap);

/* False, with an error, unless the calling thread may use it. */
static inline bool heap_is_mine(const houki_heap *heap)
{
    if (heap && heap->owner == machine_thread_pointer()) return true;
    heap_refuse_thread(heap);
    return false;
}
