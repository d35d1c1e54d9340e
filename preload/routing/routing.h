/* The slow paths of the malloc family: which of the heap, the fallback arena and another allocator
 * a call is for, and what the mode makes of it. `call` names the function in messages. */
#pragma once
#include "collectors/cycle/allocation.h"

/* Sets errno on failure. The alignment may be any power of two. */
void *route_allocate(struct request request);

/* As houki_malloc_near. */
void *route_allocate_near(const void *parent, size_t size);

void route_free(void *block, const char *call);

/* For a block that is not NULL and a size that is not zero. */
void *route_reallocate(void *block, size_t size, enum allocator allocator);

size_t route_usable_size(void *block);

/* Of the program's blocks there. */
size_t route_fallback_bytes(void);

/* In between, this thread's new blocks are pinned. These nest; ending is false if none has begun.
 */
void route_begin_pinning(void);
bool route_end_pinning(void);

/* Whether a block is in the heap or the fallback arena. */
bool route_is_houkis(const void *block);
