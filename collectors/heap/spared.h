/* Which slots grace has spared (see keep/grace/sparing.h), and what has been noticed about them.
 *
 * A slow leak leaves a spared block or two in nearly every span, and the marker then asks about
 * every pointer. So these tables are dense: a span gets its words when it gets SPAN_HAS_SPARED, and
 * what the marker reads lies apart from the rest. They change only with the world stopped, apart
 * from the atomic fields, and never move or shrink. The lookups are safe in a signal handler. */
#pragma once
#include "collectors/heap/span.h"

/* For 64 slots. */
struct spared_notes {
    uint64_t shadowed; /* a stale copy of its address lay in a dead part of a stack */
    _Atomic uint64_t seen_at_start, seen_inside; /* by the marking under way */
    _Atomic uint64_t used;                       /* the program has freed or resized it */
};

struct spared_span {
    uint32_t first_unit;
    uint32_t account; /* for grace to set */
    uint64_t digest;  /* likewise: of its spared blocks, as they were when they were lost */
};

extern struct spared_tables {
    struct spared_notes *notes; /* beside heap.spared */
    uint32_t *number_of_span;   /* by first unit: its place in the next */
    struct spared_span *spans;
    size_t span_count;
    atomic_bool has_sightings;
} spared HIDDEN;

static inline struct spared_notes *spared_notes_of(struct slot slot)
{
    return spared.notes + (span_spared_words(slot.span) - heap.spared) + slot.index / WORD_BITS;
}

static inline struct span *spared_span_itself(const struct spared_span *entry)
{
    return &heap.spans[entry->first_unit];
}

/* As slot_is_spared, once any span has spared slots, but without a branch: the marker could not
 * predict which spans have. The others stand in for unit 0, whose words are always empty. */
static inline bool spared_includes(const struct span *span, uint32_t first_unit, size_t index)
{
    uint32_t unit = first_unit & -(uint32_t)span_has_flag(span, SPAN_HAS_SPARED);
    return heap.spared[heap.first_spared_word[unit] + index / WORD_BITS] >> index % WORD_BITS & 1;
}

/* For a marker that has found a word that points into a spared slot. */
void spared_note_sighting(struct slot slot, uintptr_t word);

/* Returns the entry of the slot's span, or NULL without memory. */
struct spared_span *spared_add(struct slot slot);

/* The last entry takes its place. */
void spared_remove(struct spared_span *entry);
void spared_remove_all(void);
