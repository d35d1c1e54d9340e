/* A thread's own spans, and the fast paths of malloc and free.
 *
 * For each size class a cursor points at one word of free bits. Allocating takes its lowest bit,
 * and freeing sets a bit, so the table is the only record of what is free and the heap itself is
 * never read or written. A span belongs to the cache whose token it carries. Changing a cache's
 * token disowns all its spans at once; whoever next frees into one adopts it, or hands it to the
 * shared cache.
 *
 * A free may instead keep the block for the thread's next request: see shelf.h.
 *
 * Another thread's free goes to the span's remote bits, and puts the span in its owner's inbox.
 * While it is there the token has OWNER_HAS_MAIL set, which sends the owner's frees down the slow
 * path, where a double free across threads is still seen.
 *
 * Not for signal handlers. */
#pragma once
#include "collectors/heap/shelf.h"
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

enum entrance { BY_FUNCTION, BY_OPERATOR, ENTRANCES };

struct cache {
    struct cursor cursors[SIZE_CLASSES];
    struct shelf shelves[SHELF_CLASSES];

    /* What may take the fastest paths. */
    _Atomic size_t fast_sizes[ENTRANCES];  /* requests below this */
    _Atomic size_t fast_extent[ENTRANCES]; /* frees below this, which the heap's extent has been */
    _Atomic uint64_t fast_token;           /* and in spans with this owner: the token, or 0 */
    _Atomic uint64_t shelving_token;       /* or this one: the same with OWNER_SHELVES */

    bool frees_plainly;    /* in spans that do not mind */
    int64_t balance;       /* granules allocated less freed, not yet in central.net_allocated */
    uint64_t token;        /* changed under the heap's lock */
    atomic_bool is_seized; /* see seizure.h */
    int thread_id;         /* 0 while unused */
    const struct critical *critical; /* its thread's */
    uint32_t next_unused, refills, remote_frees;
    struct shelving shelving;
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

static inline void cache_set_fast_token(struct cache *cache, uint64_t token)
{
    cache->fast_token = token;
    cache->shelving_token = token | OWNER_SHELVES;
}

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

static inline struct cursor *cache_cursor_for(struct cache *cache, size_t size)
{
    struct cursor *cursor = &cache->cursors[size_class_table[size / GRANULE]];
    __asm__("" : "+r"(cursor)); /* or the compiler works it out twice */
    return cursor;
}

/* For an ordinary class. */
static inline struct shelf *cursor_shelf(struct cursor *cursor)
{
    _Static_assert(sizeof(struct shelf) == sizeof(struct cursor), "one addition will do");
    return (struct shelf *)((char *)cursor + offsetof(struct cache, shelves));
}

static inline void *cursor_take_shelved(struct cursor *cursor)
{
    return likely(!shelf_is_empty(cursor_shelf(cursor))) ? shelf_take(cursor_shelf(cursor)) : NULL;
}

/* Whether a slot starts at an address in a small span. The low half of the product is below the
 * reciprocal only at the start of a slot. */
static inline bool slot_starts_at(struct span *span, const void *block, struct slot *slot)
{
    uint64_t low,
        index = machine_multiply((const char *)block - span->start, &span->reciprocal, &low);
    *slot = (struct slot){span, index};
    return likely(low < span->reciprocal) && likely((uint16_t)index < span->slot_count);
}

/* A span's countdown has run out, or the count of shelved blocks has run over. */
void cache_refile_and_leave(struct span *span);
void cache_tick_for_shelves(struct cache *cache);
void cache_tick_and_leave(void);

/* The ways to free quickly. Each is for a critical section, which it ends if it has succeeded. */

/* For a span whose owner is exactly the fast token. */
__attribute__((always_inline)) static inline bool
cache_free_own(struct cache *cache, struct span *span, const void *block)
{
    struct slot slot;
    if (unlikely(!slot_starts_at(span, block, &slot))) return false;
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

static inline bool cache_owns(const struct cache *cache, const struct span *span)
{
    return (atomic_load(&span->owner) & ~(uint64_t)OWNER_NOTES) == cache->token;
}

static inline bool cache_may_shelve_from(const struct cache *cache, const struct span *span)
{
    unsigned flags = atomic_load_explicit(&span->flags, memory_order_acquire);
    return (flags & (SPAN_SHELVES | SPAN_MINDS_FREES | SPAN_HAS_SPARED)) == SPAN_SHELVES &&
           atomic_load_explicit(&cache->fast_token, memory_order_relaxed) &&
           (span_blocks_may_move(span) ? span->epoch == central.epoch : cache_owns(cache, span));
}

/* For such a span, and a block that came from a shelf. */
__attribute__((always_inline)) static inline bool cache_shelve(struct cache *cache,
                                                               const struct span *span, void *block)
{
    struct cursor *cursor = &cache->cursors[span->size_class];
    __asm__("" : "+r"(cursor));
    struct shelf *shelf = cursor_shelf(cursor);
    if (unlikely(shelf_is_full(shelf)) || unlikely((uintptr_t)block % GRANULE)) return false;
    _Atomic uint8_t *tag = tag_in(shelf->tags, block);
    if (unlikely(atomic_load_explicit(tag, memory_order_relaxed) != tag_when_handed_out(block)))
        return false;
    shelf_put(shelf, (struct shelved){block, tag});
    if (unlikely(!++cache->shelving.count))
        cache_tick_and_leave();
    else
        critical_leave();
    return true;
}

/* Either of those, as far as the owner's word tells. `span` may be a descriptor that is out of use,
 * since no such has a token that is. */
__attribute__((always_inline)) static inline bool cache_free_quickly(struct cache *cache,
                                                                     struct span *span, void *block)
{
    uint64_t owner = atomic_load_explicit(&span->owner, memory_order_relaxed);
    if (likely(machine_is_equal(owner, &cache->fast_token)))
        return cache_free_own(cache, span, block);
    return likely(machine_is_equal(owner, &cache->shelving_token)) &&
           cache_shelve(cache, span, block);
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

/* The same for a cache that its thread may not be using, and never onto a shelf. */
void cache_free_locked(struct heap_locked locked, struct cache *cache, struct slot slot);

/* Takes in the frees of other threads. */
void cache_read_inbox(struct cache *cache);
void cache_read_inbox_locked(struct heap_locked locked, struct cache *cache);

/* Hands the spans with room to the pool, and disowns the rest. */
void cache_give_up_spans(struct heap_locked locked, struct cache *cache);

/* For a stopped world, over all caches: brings the free bits up to date, from shelves and mail;
 * takes all spans away. */
void cache_table_merge_remote_frees(struct heap_locked locked);
void cache_table_disown_spans(struct heap_locked locked);
