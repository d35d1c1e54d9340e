/* The slow paths of the malloc family: which of the heap, the fallback arena and another allocator
 * a call is for, and what the mode makes of it. `call` names the function in messages. */
#pragma once
#include "collectors/allocation.h"
#include "stackscan/helper_thread.h"

/* Sets errno on failure. The alignment may be any power of two. */
void *route_allocate(struct request request);

/* As houki_malloc_near. */
void *route_allocate_near(const void *parent, size_t size);

void route_free(void *block, const char *call);

/* For a block that is not NULL and a size that is not zero. */
void *route_reallocate(void *block, size_t size, const char *call);

size_t route_usable_size(void *block);

/* Of the program's blocks there. */
size_t route_fallback_bytes(void);

/* In between, this thread's allocations are for Houki, and go to the fallback arena. */
void route_begin_own_work(void);
void route_end_own_work(void);

/* helper_thread_start, as such work. */
bool route_start_thread(struct helper_thread *helper);

/* In between, this thread's new blocks are pinned. These nest; ending is false if none has begun.
 */
void route_begin_pinning(void);
bool route_end_pinning(void);
