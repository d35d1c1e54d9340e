#include "collectors/heap/shared_cache.h"

#include "collectors/heap/cache_table.h"

enum { CACHE_LINE = 64 };

/* A thread's first blocks are often its own state, which it writes all the time. That would be slow
 * on a line with another thread's. */
static unsigned class_with_whole_lines(unsigned size_class)
{
    if (size_class < FIRST_POINTER_FREE_CLASS) size_class = size_class_shape(size_class).standard;
    while (size_class_shape(size_class).slot_size % CACHE_LINE) size_class++;
    return size_class;
}

struct taken_slot shared_cache_take(struct cache *cache, unsigned size_class)
{
    cache->shared_blocks[size_class]++;
    struct heap_locked locked = central_lock();
    if (cache_table_has_many_threads(locked)) size_class = class_with_whole_lines(size_class);
    struct cursor *cursor = &shared_cache->cursors[size_class];
    cache_read_inbox_locked(locked, shared_cache);
    bool has_room = *cursor->free || cursor_advance(cursor) ||
                    cache_refill_locked(locked, shared_cache, size_class);
    struct taken_slot taken = has_room ? cursor_take_slowly(cursor) : (struct taken_slot){0};
    central_unlock(locked);
    return taken;
}
