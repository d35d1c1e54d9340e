/* The table of all caches, and their tokens. A cache lives in Houki's own memory, so nothing
 * dangles if its thread ends without a word. Not for signal handlers. */
#pragma once
#include "collectors/heap/thread_cache.h"

enum { MOST_CACHES = 1 << 20 };

enum fast_malloc { FAST_MALLOC_NONE, FAST_MALLOC_PLAIN, FAST_MALLOC_RECORDED };

/* Whether caches made from now on let malloc and free take their fast paths. */
void cache_table_allow_fast_paths(enum fast_malloc for_malloc, bool for_free);

/* From now on, every thread's malloc must look at who has called it. */
void cache_table_end_fastest_malloc(struct heap_locked locked);

/* Brings the calling thread's fast_extent up to date. For the operators, that also opens the
 * fastest path of `new`, so call it only once Houki is known to serve them. */
void cache_open_fastest_paths(enum entrance entrance);

/* Sends frees in a span down the slow path. */
void cache_table_mind_frees_in(struct heap_locked locked, struct span *span);

/* Send the calling thread's requests down the slow path, and let them back. These nest. */
void cache_avoid_fast_malloc(void);
void cache_allow_fast_malloc(void);

/* Gives the calling thread a cache. False without memory. Inside a critical section. */
bool cache_attach(void);

/* Gives the calling thread's cache back. Inside a critical section. */
void cache_detach(void);

/* Gives back the cache of a thread that has ended. */
void cache_retire(struct heap_locked locked, struct cache *cache);

/* In the child of a fork: the other threads may have been anywhere, so their caches are dropped
 * unread. That is all that a child about to exec should pay for. */
void cache_table_forget_other_threads(struct heap_locked locked);

/* Before such a child's first collection: rebuilds lists and counts from the bits alone. With the
 * world stopped and no sweep under way. */
void cache_table_put_in_order(struct heap_locked locked);

/* The cache in use after this one, or after NULL the first. The shared one is among them. */
struct cache *cache_table_next(struct cache *cache);

/* The cache whose spans carry this token, or NULL. */
struct cache *cache_with_token(struct heap_locked locked, uint64_t token);
void cache_change_token(struct heap_locked locked, struct cache *cache);

/* Whether more than one thread has a cache. */
bool cache_table_has_many_threads(struct heap_locked locked);

/* Leave the cursor without room, and without a span. */
void cursor_close(struct cursor *cursor);
void cursor_clear(struct cursor *cursor);
