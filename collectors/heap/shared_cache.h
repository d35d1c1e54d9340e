/* The cache that no thread has to itself, and that is used under the heap's lock.
 *
 * A thread takes its first blocks of each size from it, so one that makes a few blocks of many
 * sizes holds no span at all. A thread that frees into a span without an owner, but allocates
 * nothing of that size, hands the span to it. Threads that need a span take those that it has with
 * room. */
#pragma once
#include "collectors/heap/thread_cache.h"

/* Whether the thread has still to show that it is worth a span of this class. */
static inline bool shared_cache_serves(const struct cache *cache, unsigned size_class)
{
    enum { FIRST_BLOCKS = 64 };
    return !cache->cursors[size_class].span && cache->shared_blocks[size_class] < FIRST_BLOCKS;
}

/* A block for that thread, of that class or a little larger. Inside a critical section. */
struct taken_slot shared_cache_take(struct cache *cache, unsigned size_class);
