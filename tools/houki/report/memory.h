/* Allocation for a short-lived command: running out of memory ends it with a message. */
#pragma once
#include <stddef.h>

/* Passes on the result of an allocating call, unless it is NULL. */
__attribute__((returns_nonnull)) void *memory_checked(void *block);

/* Makes the same true of Jansson, which would otherwise call the text that it reads invalid. */
void memory_check_json(void);

/* Zeroed. */
void *memory_array(size_t count, size_t size);

/* Makes room for one more in an array that has only ever been grown by this function. */
void *memory_grow(void *array, size_t count, size_t size);

/* The new last element of such an array, not yet initialised. */
#define APPEND(array, count) \
    (*((array) = memory_grow(array, count, sizeof *(array)), &(array)[(count)++]))

char *memory_copy(const char *string);
__attribute__((format(printf, 1, 2))) char *memory_format(const char *format, ...);
