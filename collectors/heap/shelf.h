/* Blocks that a thread has just freed, kept for its next requests of their size.
 *
 * Where a program replaces blocks at random, the free slots lie a few to a word all over the heap,
 * and are cold by the time that a cursor comes to them. So a thread that keeps going back to spans
 * that are mostly in use starts shelving. Its spans get SPAN_SHELVES, a free in such a span puts
 * the block on the shelf of its class, and malloc takes the newest from there: for small blocks,
 * once its cursor's word is empty. For frees that come in long runs the bits are faster, so the
 * thread stops when its shelves are often full.
 *
 * A shelved block is not free in its span's bits. Its tag, a byte beside the heap, catches a second
 * free. A block that was handed out from a shelf has a tag too, which spares its next free a look
 * at the bits. Bytes need no owner, so a large block may lie on any thread's shelf. Small ones do
 * not move, or threads would come to share cache lines.
 *
 * Invariants
 *   - Tags mean something only in a span with SPAN_SHELVES, where those of free slots are zero.
 *   - The span of a shelved block has that flag and has been swept. If the block is small, the span
 *     belongs to the same cache. So every collection's stop ends all shelving.
 *   - Shelves are used inside a critical section, and not while their cache is seized. */
#pragma once
#include "collectors/heap/central.h"
#include "stackscan/x86_64/machine.h"

enum {
    SHELF_CLASSES = FIRST_POINTER_FREE_CLASS,
    LEAST_MOVING_SLOT = 1024 + GRANULE, /* that may go on the shelf of any thread */
    SHELVINGS_BETWEEN_TICKS = 256,
};

struct shelved {
    void *block;
    _Atomic uint8_t *tag;
};

/* Its top and end are NULL until it is opened. As large as a cursor, so that one addition leads
 * from that to it. */
struct shelf {
    struct shelved *top, *bottom, *end;
    uintptr_t tags; /* its class's entry in heap.tags */
};

/* What a cache knows about whether shelves pay. */
struct shelving {
    bool is_on;
    uint8_t count;           /* of blocks put, which runs over at each tick */
    uint8_t disappointments; /* how often it had to stop, less how often it went on for long */
    int32_t credit;          /* while it is on */
    uint32_t signs;          /* while it is off: of blocks being replaced at random */
    struct shelved *rack;    /* room for all its shelves; it stays with the cache's place */
};

static inline bool span_blocks_may_move(const struct span *span)
{
    return span->slot_size >= LEAST_MOVING_SLOT;
}

/* What a span with SPAN_SHELVES has beside its owner's token. */
static inline uint64_t span_shelving_note(const struct span *span)
{
    return span_blocks_may_move(span) ? OWNER_MUST_LOOK : OWNER_SHELVES;
}

/* It has the address's low bits, since a tag can stand for more than one granule. */
static inline uint8_t tag_when_handed_out(const void *block)
{
    return (uint8_t)((uintptr_t)block + 1);
}

/* A seizure may change the bottom at any time. */
static inline bool shelf_is_empty(const struct shelf *shelf)
{
    return !machine_is_above((uintptr_t)shelf->top, (const _Atomic uintptr_t *)&shelf->bottom);
}

static inline bool shelf_is_full(const struct shelf *shelf)
{
    return shelf->top == shelf->end;
}

static inline void shelf_put(struct shelf *shelf, struct shelved entry)
{
    struct shelved *top = shelf->top;
    *top = entry;
    shelf->top = top + 1;
    atomic_store_explicit(entry.tag, TAG_SHELVED, memory_order_relaxed);
}

static inline void *shelf_take(struct shelf *shelf)
{
    struct shelved entry = *--shelf->top;
    atomic_store_explicit(entry.tag, tag_when_handed_out(entry.block), memory_order_relaxed);
    if (!entry.block) __builtin_unreachable();
    return entry.block;
}

struct cache;

/* These are for the calling thread's cache, without the heap's lock. */

/* It is about to allocate from a span of its own that has so many free slots. */
void shelving_note_use(struct cache *cache, struct span *span, unsigned free_slots);

/* Gives a span of its own SPAN_SHELVES, if it is shelving. */
void shelving_enlist(struct cache *cache, struct span *span);

/* Shelves an allocated block of a span with that flag, or else leaves it to be freed. */
bool shelving_accepts(struct cache *cache, struct slot slot);

void shelving_tick(struct cache *cache);

/* Frees all that is on any cache's shelves. Some of that arrives as mail. */
void shelving_stop(struct heap_locked locked, struct cache *cache);

/* Makes all its shelves look empty to its thread, or undoes that. */
void shelving_hide(struct cache *cache, bool is_hidden);

/* How many blocks are on a shelf, which its owner may be changing. */
size_t shelf_count(const struct shelf *shelf);
