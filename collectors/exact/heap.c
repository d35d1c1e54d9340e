/* Making and ending a heap, and defining its types. */
#include "collectors/exact/heap.h"

#include "collectors/exact/collection.h"
#include "collectors/exact/collectors.h"
#include "collectors/exact/errors.h"
#include "collectors/exact/finalizers.h"
#include "collectors/exact/handles.h"

#include <stdlib.h>
#include <strings.h>

/* Offsets in words, counts and hints have 32 bits. */
#define LEAST_BYTES ((size_t)64 << 10)
#define USUAL_BYTES ((size_t)1 << 30)
#define MOST_BYTES ((size_t)16 << 30)

enum { MOST_FIXED_PARTS = 1 << 24 };

void heap_refuse_thread(const houki_heap *heap)
{
    fail("the heap %s", !heap         ? "is NULL"
                        : heap->owner ? "belongs to another thread"
                                      : "is being destroyed");
}

static bool choose_trigger(houki_heap *heap)
{
    const char *name = secure_getenv("HOUKI_TRIGGER");
    heap->watches_stack = !name || !*name || !strcasecmp(name, "stack");
    return heap->watches_stack || !strcasecmp(name, "volume") ||
           fail("HOUKI_TRIGGER is not valid: expected stack or volume");
}

static bool reserve_spaces(houki_heap *heap)
{
    struct space types;
    size_t max_bytes = heap->capacity, allowance = heap->collector.start(heap);
    if (!allowance || !handles_start(heap) || !heap_reserve(heap, &heap->stack, heap->capacity) ||
        !heap_reserve(heap, &types, (MOST_TYPES + 1) * sizeof *heap->types))
        return fail("cannot reserve address space for a heap of %zu bytes", max_bytes);
    heap->types = (struct type *)types.start;
    heap->types[heap->type_count++] =
        (struct type){.words = LEAST_WORDS, .array = HOUKI_ARRAY_OF_BYTES};
    collection_allow(heap, allowance);
    return true;
}

static void release(houki_heap *heap)
{
    if (heap->collector.stop) heap->collector.stop(heap);
    handles_stop(heap);
    spaces_release(&heap->reservations);
    free(heap);
}

houki_heap *houki_heap_create(const char *name, size_t max_bytes)
{
    const struct exact_collector *collector = collector_named(name);
    if (!collector) return NULL;
    if (max_bytes && (max_bytes < LEAST_BYTES || max_bytes > MOST_BYTES)) {
        fail("a heap of %zu bytes is not possible: expected 64 KiB to 16 GiB", max_bytes);
        return NULL;
    }
    houki_heap *heap = calloc(1, sizeof *heap + collector->state_size);
    if (!heap) {
        fail("no memory for a heap");
        return NULL;
    }
    heap->owner = machine_thread_pointer();
    heap->collector = *collector;
    heap->capacity = max_bytes ?: USUAL_BYTES;
    heap->statistics.collector = collector->name;
    if (choose_trigger(heap) && reserve_spaces(heap)) return heap;
    release(heap);
    return NULL;
}

bool houki_heap_destroy(houki_heap *heap)
{
    if (!heap_is_mine(heap)) return false;
    if (heap->is_finalizing) return fail("a finalizer cannot destroy its heap");
    finalizers_run_all(heap);
    release(heap);
    return true;
}

bool houki_heap_read_statistics(houki_heap *heap, struct houki_heap_statistics *statistics,
                                size_t size)
{
    if (!heap_is_mine(heap)) return false;
    if (!statistics) return fail("the place for the statistics is NULL");
    heap->statistics.used_bytes = heap->used;
    memset(statistics, 0, size);
    memcpy(statistics, &heap->statistics, size < sizeof *statistics ? size : sizeof *statistics);
    return true;
}

static bool is_well_formed(const struct houki_type *type)
{
    if (!type) return fail("the type is NULL");
    if ((unsigned)type->array > HOUKI_ARRAY_OF_BYTES)
        return fail("the type is malformed: %d is no kind of array", (int)type->array);
    if (type->fields > MOST_FIXED_PARTS || type->bytes > MOST_FIXED_PARTS)
        return fail(
            "the type is malformed: it has %zu fields and %zu bytes, and may have %d of each",
            type->fields, type->bytes, MOST_FIXED_PARTS);
    return true;
}

int houki_define_type(houki_heap *heap, const struct houki_type *description)
{
    if (!heap_is_mine(heap) || !is_well_formed(description)) return 0;
    if (heap->type_count > MOST_TYPES) return fail("the heap has %d types already", MOST_TYPES);
    struct type *type = &heap->types[heap->type_count];
    *type = (struct type){description->fields, 0, description->bytes, description->array,
                          description->finalize};
    type->words = type_count_words(type, 0);
    return (int)heap->type_count++;
}
