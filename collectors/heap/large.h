/* Blocks with a span of their own. Call inside a critical section. */
#pragma once
#include "collectors/heap/central.h"

enum block_use {
    USE_PLAIN,
    USE_ZEROED,
    USE_WIPED,   /* as plain, but with no old pointers left in it: see zeroing.h */
    USE_GROWING, /* by realloc, so it will be filled */
};

/* The part of a new block that the caller must clear, which can wait until it may be stopped. */
struct large_block {
    char *start;
    char *dirty;
    size_t dirty_size;
};

/* `start` is NULL without memory. The alignment is a power of two, at most LARGEST_HEAP, and the
 * block starts `phase` units past a multiple of it. */
struct large_block large_allocate(size_t size, size_t alignment, unsigned phase,
                                  enum block_use use);
void large_clear(struct large_block block);

/* For upkeep. */
void large_begin_round(struct heap_locked locked);

/* False for anything but the start of a large block. */
bool large_free(void *block);

/* For the units of a block that was freed, if its pages are not worth keeping. */
void large_give_back(struct unit_run run);

/* Whether a block that grows to `size` is likely to be filled, and so gain by huge pages. This
 * needs no critical section. */
bool large_is_being_filled(const struct span *span, size_t size);

/* Makes a block hold `size` bytes where it is. `start` is NULL if what follows it is in use. */
struct large_block large_resize(struct span *span, size_t size, enum block_use use);
