/* A heap for programs that describe their objects, with a choice of moving and counting collectors.
 * Build with `pkg-config --cflags --libs houki-exact`. See houki_exact(3).
 *
 * A function that fails returns NULL, false or 0, changes nothing, and leaves its reason for
 * houki_last_error. A heap belongs to the thread that created it. */
#ifndef HOUKI_EXACT_H
#define HOUKI_EXACT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef struct houki_heap houki_heap;

/* NULL, an integer, or the handle of an object. Handles of the same object are equal. One keeps its
 * object while it is on the thread's stack, in a global or thread-local variable, or in a root
 * range. A copy anywhere else, such as in memory from malloc, does not stay valid. */
typedef struct houki_handle *houki_value;

/* Why this thread's last failed call failed. NULL if none has since this was last asked. */
const char *houki_last_error(void);

/* Heaps */

/* NULL stands for HOUKI_EXACT_COLLECTOR, or else "generational"; and 0 for 1 GiB. */
houki_heap *houki_heap_create(const char *collector, size_t max_bytes);

/* Runs the finalizers of all that is left. */
bool houki_heap_destroy(houki_heap *heap);

/* Reclaims everything that is unreachable. */
bool houki_heap_collect(houki_heap *heap);

/* A range to search for handles. It is removed by its start. */
bool houki_heap_add_roots(houki_heap *heap, const void *start, size_t size);
bool houki_heap_remove_roots(houki_heap *heap, const void *start);

/* Later versions add fields only at the end. */
struct houki_heap_statistics {
    const char *collector;
    uint64_t collections;
    uint64_t allocated_bytes; /* ever */
    uint64_t used_bytes;      /* now, with the garbage that has not been found yet */
    uint64_t work, max_work;  /* words of objects that the collector visited; the most in a pause */
    double total_pause_ms, max_pause_ms;
};

/* `size` is sizeof *statistics. */
bool houki_heap_read_statistics(houki_heap *heap, struct houki_heap_statistics *statistics,
                                size_t size);

/* Types */

enum houki_array { HOUKI_NO_ARRAY, HOUKI_ARRAY_OF_FIELDS, HOUKI_ARRAY_OF_BYTES };

struct houki_type {
    size_t fields;          /* each holds a value */
    size_t bytes;           /* raw: the collector does not look at them */
    enum houki_array array; /* what an object's length adds to */
    /* Called once after the object has died, with a copy of its raw bytes. It may use the heap. */
    void (*finalize)(void *bytes, size_t size);
};

/* Returns the type's number in this heap, from 1 up. */
int houki_define_type(houki_heap *heap, const struct houki_type *type);

/* Objects */

/* With NULL in its fields and 0 in its bytes. The length must be 0 unless the type has an array. */
houki_value houki_new(houki_heap *heap, int type, size_t length);

/* An array's fields follow the fixed ones. */
houki_value houki_get(houki_heap *heap, houki_value object, size_t index);
bool houki_set(houki_heap *heap, houki_value object, size_t index, houki_value value);

/* Aligned to 8. The address holds until the next houki_new, houki_set or houki_heap_collect. */
void *houki_bytes(houki_heap *heap, houki_value object);

size_t houki_length(houki_heap *heap, houki_value object);

/* 0, without an error, for NULL and for integers. */
int houki_type_of(houki_heap *heap, houki_value value);

/* Integers have 63 bits, and take no room in the heap. */

#define HOUKI_INTEGER_MAX (INT64_MAX / 2)
#define HOUKI_INTEGER_MIN (INT64_MIN / 2)

static inline houki_value houki_from_integer(int64_t integer)
{
    return (houki_value)((uintptr_t)integer << 1 | 1);
}

static inline bool houki_is_integer(houki_value value)
{
    return (uintptr_t)value & 1;
}

static inline int64_t houki_to_integer(houki_value value)
{
    return (int64_t)value >> 1;
}

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
