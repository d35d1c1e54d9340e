/* A thread's own spans, and the fast paths of malloc and free.
 *
 * For each size class a cursor points at one word of free bits. Allocating takes its lowest bit,
 * and freeing sets a bit, so the table is the only record of what is free and the heap itself is
 * never read or written. A span belongs to the cache whose token it carries. Changing a cache's
 * token disowns all its spans at once; whoever next frees into one adopts it, or hands it to the
 * shared cache.
 *
 * Another thread's free goes to the span's remote bits, and puts the span in its owner's inbox.
 * While it is there the token has OWNER_HAS_MAIL set, which sends the owner's frees down the slow
 * path, where a double free across threads is still seen.
 *
 * Not for signal handlers. */
#pragma once
#include "collectors/heap/central.h"
#include "stackscan/stop/critical.h"
#include "stackscan/x86_64/machine.h"

struct cursor {
    uint64_t *free; /* never NULL */
    char *base;     /* the slot of its lowest bit */
    uint32_t slot_size;
    uint32_t span;    /* the current one, by first unit; or 0 */
    uint32_t partial; /* a list */
    uint32_t room;    /* the current span's free slots when it became so */
};

struct cache {
    struct cursor cursors[SIZE_CLASSES];
    _Atomic size_t fast_sizes;   /* requests below this may take the fastest path */
    _Atomic uint64_t fast_token; /* the token, or 0 if frees must not take the fastest path */
    bool frees_plainly;          /* in spans that do not mind */
    int64_t balance;             /* bytes allocated less freed, not yet in central.net_allocated */
    uint64_t token;              /* changed under the heap's lock */
    atomic_bool is_seized;       /* see seizure.h */
    int thread_id;               /* 0 while unused */
    const struct critical *critical; /* its thread's */
    uint32_t next_unused, refills, remote_frees;
    uint32_t taken_spans; /* since it last gave them all up; changed under the heap's lock */
    uint8_t shared_blocks[SIZE_CLASSES]; /* that it has had from the shared cache */

    /* For upkeep. */
    _Atomic uint64_t calls;
    uint64_t calls_at_round, calls_at_look;
    uint32_t idle_looks, idle_looks_forgiven;

    _Alignas(64) _Atomic uint32_t inbox; /* changed under the heap's lock */
};

struct thread_heap {
    size_t plain_sizes;    /* requests below this need only a slot; 0 without a cache */
    size_t recorded_sizes; /* those below this need only a slot and a record */
    struct cache *cache;   /* never NULL: &no_cache without one */
};

extern __thread struct thread_heap thread_heap HIDDEN;
extern struct cache no_cache HIDDEN;
extern struct cache *shared_cache HIDDEN; /* see shared_cache.h; NULL before the first thread's */

enum { CALLS_BETWEEN_TICKS = 64 }; /* see upkeep.h */

/* The fast paths. They return NULL and false for anything out of the ordinary. */

/* A seizure may change it at any time, so a fast path reads it once. */
static inline uint64_t *cursor_word(const struct cursor *cursor)
{
    return __atomic_load_n(&cursor->free, __ATOMIC_RELAXED);
}

static inline void *cursor_take_from(const struct cursor *cursor, uint64_t *word)
{
    uint64_t free = *word;
    if (unlikely(!free)) return NULL;
    *word = free & (free - 1);
    void *block = cursor->base + (uint32_t)__builtin_ctzll(free) * cursor->slot_size;
    if (!block) __builtin_unreachable();
    return block;
}

static inline void *cursor_take(const struct cursor *cursor)
{
    return cursor_take_from(cursor, cursor_word(cursor));
}

static inline struct cursor *cache_cursor_for(size_t size)
{
    struct cursor *cursor = &thread_heap.cache->cursors[size_class_table[size / GRANULE]];
    __asm__("" : "+r"(cursor)); /* or the compiler works it out twice */
    return cursor;
}

/* The slot that starts at an address in a small span; otherwise one that does not exist. The low
 * half of the product is below the reciprocal only at the start of a slot. */
static inline struct slot slot_starting_at(struct span *span, const void *block)
{
    unsigned __int128 product =
        (unsigned __int128)(size_t)((const char *)block - span->start) * span->reciprocal;
    return (struct slot){
        span, likely((uint64_t)product < span->reciprocal) ? (size_t)(product >> 64) : SIZE_MAX};
}

/* A span's countdown has run out. Ends the critical section. */
void cache_refile_and_leave(struct span *span);

/* Inside a critical section, which it ends if it has freed the block. */
__attribute__((always_inline)) static inline bool
cache_free_own(struct cache *cache, struct span *span, const void *block)
{
    if (unlikely(atomic_load_explicit(&span->owner, memory_order_relaxed) !=
                 atomic_load_explicit(&cache->fast_token, memory_order_relaxed)))
        return false;
    struct slot slot = slot_starting_at(span, block);
    if (unlikely(!slot_exists(slot))) return false;
    uint64_t *word = &slot_word(slot)->free, free = *word;
    if (unlikely(machine_test_and_set(&free, slot.index))) return false;
    *word = free;
    cache->balance -= span->credit;
    if (unlikely(!--span->countdown))
        cache_refile_and_leave(span);
    else
        critical_leave();
    return true;
}

/* The slow paths, inside a critical section. */

/* Each begins with this, after which the cache is the thread's until the critical section ends. */
static inline void cache_await_seizure(const struct cache *cache)
{
    if (unlikely(cache->is_seized)) central_unlock(central_lock());
}

struct taken_slot {
    char *start; /* NULL without memory */
    uint32_t size;
    bool is_untouched; /* known to be as the system gave it */
};

/* For a cursor with room. Slots too large for the fast paths are taken only in this way. */
struct taken_slot cursor_take_slowly(struct cursor *cursor);

/* Moves the cursor on within its span. False if it needs another. */
bool cursor_advance(struct cursor *cursor);

/* Moves it to another of the calling thread's spans. False if there is none with room. */
bool cursor_take_partial_span(struct cursor *cursor);

/* Gives the cursor a span with room. False without memory. */
bool cache_refill(struct cache *cache, unsigned size_class);
bool cache_refill_locked(struct heap_locked locked, struct cache *cache, unsigned size_class);

/* Frees an allocated slot of any small span. `cache` may be &no_cache. False for a double free. */
bool cache_free(struct cache *cache, struct slot slot);

/* Takes in the frees of other threads. */
void cache_read_inbox(struct cache *cache);
void cache_read_inbox_locked(struct heap_locked locked, struct cache *cache);

/* Hands the spans with room to the pool, and disowns the rest. */
void cache_give_up_spans(struct heap_locked locked, struct cache *cache);

/* For a stopped world, over all caches: brings the free bits up to date; takes all spans away. */
void cache_table_merge_remote_frees(struct heap_locked locked);
void cache_table_disown_spans(struct heap_locked locked);
