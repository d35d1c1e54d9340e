/* The fallback arena: a private jemalloc, for what the heap cannot or should not hold. Its pages
 * are ordinary mappings to the collector, so its blocks are roots and are never reclaimed. It
 * starts on first use, and leaves errno alone. */
#pragma once
#include <stdbool.h>
#include <stddef.h>

/* Call before the first use, if the arena is to serve everything: it then gets thread caches. */
void fallback_serve_all(void);

/* Starts it now rather than on first use. False without memory. */
bool fallback_start(void);

/* NULL without memory, or past the limit on the footprint. */
void *fallback_allocate(size_t size, size_t alignment, bool is_zeroed);

/* Whether the address is that of a block in use. */
bool fallback_owns(const void *address);

/* False, and nothing happens, unless it owns the block. */
bool fallback_free(void *block);

/* These two need a block that it owns. */
size_t fallback_usable_size(const void *block);
bool fallback_resize_in_place(void *block, size_t size);

size_t fallback_allocated_bytes(void);

/* Gives unused pages back to the system. True if there were any. */
bool fallback_trim(void);

/* For a signal handler: whether its thread is inside the arena. */
bool fallback_is_interrupted(void);

void fallback_before_fork(void);
void fallback_after_fork(bool is_child);
