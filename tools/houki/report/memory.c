#include "tools/houki/report/memory.h"

#include <jansson.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

void *memory_checked(void *block)
{
    if (block) return block;
    fputs("houki: out of memory\n", stderr);
    exit(2);
}

static void *allocate(size_t size)
{
    return memory_checked(malloc(size));
}

void memory_check_json(void)
{
    json_set_alloc_funcs(allocate, free);
}

void *memory_array(size_t count, size_t size)
{
    return memory_checked(calloc(count ? count : 1, size));
}

/* The capacity is the next power of two, so it need not be stored. */
void *memory_grow(void *array, size_t count, size_t size)
{
    if (count & (count - 1)) return array;
    return memory_checked(reallocarray(array, count ? 2 * count : 1, size));
}

char *memory_copy(const char *string)
{
    return memory_checked(strdup(string));
}

char *memory_format(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    char *string;
    int length = vasprintf(&string, format, arguments);
    va_end(arguments);
    return memory_checked(length < 0 ? NULL : string);
}
