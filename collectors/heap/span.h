/* The object table: what is known about every address in the heap.
 *
 * Glossary
 *   unit   32 KiB of the heap, the grain in which it is handed out and taken back.
 *   span   A run of units cut into equal slots. A large block is a span with one slot.
 *   slot   Room for one block. It is at least a byte larger than the request, so that a pointer
 *          just past a block's end is still inside its slot.
 *   owner  The thread cache that may change a span's free bits without a lock or an atomic.
 *
 * The table lies beside the heap, in arrays indexed by unit that never move or shrink. A span uses
 * the entries of its first unit. Unit 0 is never handed out: its span has no slots, and every free
 * unit maps to it, so that looking up an address needs no branch.
 *
 * Invariants
 *   - Bits past a span's last slot are zero.
 *   - Marks are zero except between the start of marking and the span's sweep, or as ages.
 *   - A span that waits to be swept has no owner.
 *   - Every change is made inside a critical section or with the world stopped.
 *
 * The lookups are safe in a signal handler. */
#pragma once
#include <stdatomic.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define HIDDEN __attribute__((visibility("hidden")))
#define likely(condition) __builtin_expect(!!(condition), 1)
#define unlikely(condition) __builtin_expect(!!(condition), 0)

enum {
    GRANULE = 16, /* the smallest slot, and the alignment of all */
    UNIT_SHIFT = 15,
    UNIT = 1 << UNIT_SHIFT,
    WORD_BITS = 64,
    WORDS_PER_UNIT = UNIT / GRANULE / WORD_BITS,
    LEAST_TAG_SHIFT = 4,
    MOST_TAG_SHIFT = 6, /* so that the tags of large blocks are on cache lines of their own */
    TAG_SHELVED = 2,
};

/* For 64 slots. Side by side, because marking reads both. */
struct slot_bits {
    uint64_t free, marked;
};

enum span_place {
    SPAN_UNUSED,
    SPAN_CURRENT, /* its owner allocates from it */
    SPAN_PARTIAL, /* on its owner's list of spans with room */
    SPAN_FULL,    /* on no list; it has little room or none */
    SPAN_POOLED,  /* on the shared list of spans with room and no owner */
    SPAN_LARGE,
};

enum span_flag {
    SPAN_STALE = 1,      /* free slots hold garbage, whose pointers could keep more garbage alive */
    SPAN_HAD_REMOTE = 2, /* another thread has freed into it */
    SPAN_REMAPPED = 4,   /* the program has changed the protection of its pages */
    SPAN_MINDS_FREES = 8,    /* it has finalizers or families, so frees take the slow path */
    SPAN_HAS_SPARED = 16,    /* some of its blocks were lost, but are not to be reclaimed */
    SPAN_HAS_SIGHTINGS = 32, /* the marking under way has found a pointer to one of those */
    SPAN_ADVISED = 64,       /* it has small blocks, and advice that would harm their next user */
    SPAN_RESTING = 128,      /* nothing was allocated from it since the last round of upkeep */
    SPAN_SHELVES = 256,      /* its blocks have tags, and may lie on shelves: see shelf.h */
};

/* Bits of `owner`, beside a cache's token. Any of them keeps a free off the fastest path. */
enum {
    OWNER_HAS_MAIL = 1,
    OWNER_NONE = 2,
    OWNER_MUST_LOOK =
        4,             /* at the flags: it minds frees, has spared blocks, or shelves large ones */
    OWNER_SHELVES = 8, /* it has SPAN_SHELVES, and small blocks */
    OWNER_NOTES = OWNER_HAS_MAIL | OWNER_MUST_LOOK | OWNER_SHELVES,
};

struct span {
    char *start;
    struct slot_bits *bits;
    uint64_t reciprocal; /* 2^64 / slot_size, rounded up; 0 for a large block */
    _Atomic uint64_t owner;
    size_t slot_size;
    uint16_t credit; /* what a free takes off the owner's balance */
    uint16_t slot_count;
    _Atomic uint16_t flags;
    uint8_t size_class;
    uint32_t next, previous, next_in_inbox; /* by first unit; 0 ends a list */
    uint16_t countdown; /* frees until the span must change its place; apart from what they read */
    _Atomic uint8_t place;
    uint8_t epoch; /* it has been swept if this equals the heap's */
};

_Static_assert(sizeof(struct span) == 64, "a span fills one cache line");

struct unit_notes {
    uint8_t returned_pages; /* a bit each: free, and given back. Valid while its span is resting */
    uint8_t used_slots; /* in a span's first unit: those from here on have never been handed out */
};

enum mark_meaning {
    MARKS_ARE_LIVE,
    MARKS_ARE_AGES, /* live, and kept by the sweep, so that they tell the old blocks */
    MARKS_ARE_GARBAGE,
};

struct object_table {
    char *base;
    _Atomic size_t extent; /* bytes mapped at base; the arrays cover at least as much */
    uint32_t *first_unit;
    struct span *spans;
    _Atomic uint64_t *remote;      /* slots freed by other threads, not yet in the free bits */
    _Atomic uint64_t *quarantined; /* slots freed but not yet free; NULL without a quarantine */
    uint64_t *joined;              /* slots of a family that continue the block before them */
    uint64_t *spared;              /* slots that are lost but not reclaimed: see spared.h */
    uint32_t *first_spared_word;   /* in that, for a span with SPAN_HAS_SPARED */
    /* By shift: where the tag of address 0 would be, which has the shift for its low bits. */
    uintptr_t tags[MOST_TAG_SHIFT + 1];
    struct unit_notes *notes;
    uint8_t *has_survivor;          /* set by the marker, for a span's first unit */
    enum mark_meaning mark_meaning; /* changed only with the world stopped and no sweep under way */
    atomic_bool has_remapped_spans; /* or once had */
    bool has_odd_pointers;          /* may have; see mark/pointers.h. Set before the first block */
};

extern struct object_table heap HIDDEN;

static inline size_t heap_extent(void)
{
    return atomic_load_explicit(&heap.extent, memory_order_acquire);
}

static inline size_t heap_offset_of(const void *address)
{
    return (uintptr_t)address - (uintptr_t)heap.base;
}

/* The extent is read first: it is what publishes the base. */
static inline bool heap_contains(const void *address)
{
    size_t extent = heap_extent();
    return heap_offset_of(address) < extent;
}

static inline uint32_t heap_unit_count(void)
{
    return heap_extent() >> UNIT_SHIFT;
}

/* For an address that the heap contains. */
static inline struct span *span_at_offset(size_t offset)
{
    return &heap.spans[heap.first_unit[offset >> UNIT_SHIFT]];
}

static inline struct span *span_containing(const void *address)
{
    return span_at_offset(heap_offset_of(address));
}

static inline uint32_t span_first_unit(const struct span *span)
{
    return span - heap.spans;
}

/* Where its words begin, in a table that has WORDS_PER_UNIT for each unit. */
static inline size_t span_first_word(const struct span *span)
{
    return (size_t)span_first_unit(span) * WORDS_PER_UNIT;
}

static inline uint32_t span_unit_count(const struct span *span)
{
    return (span->slot_size * span->slot_count + UNIT - 1) >> UNIT_SHIFT;
}

static inline unsigned span_word_count(const struct span *span)
{
    return (span->slot_count + WORD_BITS - 1U) / WORD_BITS;
}

/* The bits of a word that stand for slots. */
static inline uint64_t span_word_mask(const struct span *span, unsigned word)
{
    unsigned left = span->slot_count - word * WORD_BITS;
    return left < WORD_BITS ? (UINT64_C(1) << left) - 1 : UINT64_MAX;
}

struct slot_run {
    size_t first, count;
};

/* Takes the lowest run of bits out of a word that has some. */
static inline struct slot_run slots_take_run(uint64_t *slots)
{
    uint64_t carried = *slots + (*slots & -*slots);
    size_t first = __builtin_ctzll(*slots), end = carried ? __builtin_ctzll(carried) : WORD_BITS;
    *slots &= carried;
    return (struct slot_run){first, end - first};
}

static inline bool span_has_flag(const struct span *span, enum span_flag flag)
{
    return atomic_load_explicit(&span->flags, memory_order_relaxed) & flag;
}

static inline uint64_t *span_spared_words(const struct span *span)
{
    return heap.spared + heap.first_spared_word[span_first_unit(span)];
}

/* The allocated slots of a word that the marks condemn, and that are not spared. */
static inline uint64_t span_garbage(const struct span *span, unsigned word)
{
    const struct slot_bits *bits = &span->bits[word];
    uint64_t condemned = heap.mark_meaning == MARKS_ARE_GARBAGE ? bits->marked : ~bits->marked;
    if (unlikely(span_has_flag(span, SPAN_HAS_SPARED))) condemned &= ~span_spared_words(span)[word];
    return condemned & ~bits->free & span_word_mask(span, word);
}

/* Frees slots, by the owner. A freed slot must not pass its age on to its next block. */
static inline void slot_bits_free(struct slot_bits *bits, uint64_t slots)
{
    bits->free |= slots;
    if (heap.mark_meaning == MARKS_ARE_AGES) bits->marked &= ~slots;
}

static inline _Atomic uint64_t *span_remote_bits(const struct span *span)
{
    return heap.remote + span_first_word(span);
}

static inline _Atomic uint64_t *span_quarantine_bits(const struct span *span)
{
    return heap.quarantined + span_first_word(span);
}

/* A tag stands for two to this power of bytes. */
static inline unsigned span_tag_shift(const struct span *span)
{
    unsigned shift = 63 - __builtin_clzl(span->slot_size);
    return shift < MOST_TAG_SHIFT ? shift : MOST_TAG_SHIFT;
}

static inline _Atomic uint8_t *tag_in(uintptr_t tags, const void *block)
{
    return (_Atomic uint8_t *)(tags + ((uintptr_t)block >> tags % WORD_BITS));
}

/* For the start of a slot, in a span with SPAN_SHELVES. */
static inline _Atomic uint8_t *span_tag_of(const struct span *span, const void *block)
{
    return tag_in(heap.tags[span_tag_shift(span)], block);
}

static inline enum span_place span_place(const struct span *span)
{
    return atomic_load_explicit(&span->place, memory_order_relaxed);
}

/* Whoever sees that a span is no longer current must also see which slots were taken from it. */
static inline void span_set_place(struct span *span, enum span_place place)
{
    atomic_store_explicit(&span->place, place, memory_order_release);
}

struct slot {
    struct span *span;
    size_t index;
};

/* The index is not below slot_count if the address is in no slot. */
static inline struct slot slot_containing(const void *address)
{
    struct span *span = span_containing(address);
    size_t offset = (const char *)address - span->start;
    return (struct slot){span, (size_t)((unsigned __int128)offset * span->reciprocal >> 64)};
}

static inline bool slot_exists(struct slot slot)
{
    return slot.index < slot.span->slot_count;
}

static inline char *slot_start(struct slot slot)
{
    return slot.span->start + slot.index * slot.span->slot_size;
}

static inline struct slot_bits *slot_word(struct slot slot)
{
    return &slot.span->bits[slot.index / WORD_BITS];
}

static inline uint64_t slot_bit(struct slot slot)
{
    return UINT64_C(1) << slot.index % WORD_BITS;
}

/* Any thread may ask about a block that it holds: nobody else changes that block's bits. */
static inline bool slot_is_allocated(struct slot slot)
{
    if (!slot_exists(slot)) return false;
    uint64_t free = __atomic_load_n(&slot_word(slot)->free, __ATOMIC_RELAXED);
    if (span_has_flag(slot.span, SPAN_HAD_REMOTE))
        free |= span_remote_bits(slot.span)[slot.index / WORD_BITS];
    return !(free & slot_bit(slot)) && !(span_has_flag(slot.span, SPAN_SHELVES) &&
                                         *span_tag_of(slot.span, slot_start(slot)) == TAG_SHELVED);
}

/* Such a slot counts as allocated, until a sweep finds it unmarked. */
static inline bool slot_is_quarantined(struct slot slot)
{
    return heap.quarantined &&
           span_quarantine_bits(slot.span)[slot.index / WORD_BITS] & slot_bit(slot);
}

/* For a slot that exists. */
static inline bool slot_is_spared(struct slot slot)
{
    return unlikely(span_has_flag(slot.span, SPAN_HAS_SPARED)) &&
           span_spared_words(slot.span)[slot.index / WORD_BITS] & slot_bit(slot);
}

/* Whether a pointer to a neighbour could turn into one to this slot's start by accident: by a mask
 * that clears its low bits, or by a flag or a character that replaces its low byte. */
static inline bool slot_is_easily_hit(struct slot slot)
{
    uintptr_t start = (uintptr_t)slot_start(slot), alignment = start & -start;
    size_t size = slot.span->slot_size;
    if (size <= UINT8_MAX) return (start & UINT8_MAX) <= INT8_MAX;
    return alignment > UINT8_MAX && alignment > size && size < UNIT;
}

static inline bool slot_is_marked(struct slot slot)
{
    return slot_word(slot)->marked & slot_bit(slot);
}

/* The first span that ends after `unit`, or NULL. Needs the heap's lock or a stopped world. */
struct span *span_at_or_after(uint32_t unit);

static inline struct span *span_after(const struct span *span)
{
    return span_at_or_after(span_first_unit(span) + span_unit_count(span));
}

/* The next slot that the marks condemn, in order of address. A slot without a span stands for
 * both the start and the end. With the world stopped. */
struct slot slot_next_unmarked(struct slot slot);

static inline unsigned span_count_free(const struct span *span)
{
    unsigned count = 0;
    for (unsigned word = 0; word < span_word_count(span); word++)
        count += __builtin_popcountll(span->bits[word].free);
    return count;
}

/* Moves the remote bits into the free bits, and returns how many there were. By the owner. */
unsigned span_merge_remote(struct span *span);

void span_clear_tags(const struct span *span);

void span_list_push(uint32_t *list, struct span *span);
void span_list_remove(uint32_t *list, struct span *span);
