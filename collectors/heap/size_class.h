/* Slot sizes: steps of 16 bytes up to 256, then eight to each doubling, and four above 16 KiB.
 * Larger requests get spans of their own. Those steps waste up to an eighth, so a size that a
 * program asks for by the megabyte gets a class that is fitted to it. The lookups are safe in a
 * signal handler once started. */
#pragma once
#include "collectors/heap/span.h"

enum {
    SLOT_SIZES = 76, /* a standard class for each */
    FITTED_CLASSES = 16,
    FIRST_POINTER_FREE_CLASS = SLOT_SIZES + FITTED_CLASSES, /* the standard ones again */
    FAMILY_CLASS = FIRST_POINTER_FREE_CLASS + SLOT_SIZES,   /* see families.h */
    SIZE_CLASSES,
    TABULATED_SIZES = 8192,
    LARGEST_SLOT = 128 << 10,

    /* The table has an entry for each granule of the tabulated sizes, and then coarse ones. */
    FIRST_COARSE = TABULATED_SIZES / GRANULE,
    COARSE_STEP = 1024,
    TABLE_ENTRIES = FIRST_COARSE + (LARGEST_SLOT - TABULATED_SIZES) / COARSE_STEP,
};

struct size_class {
    uint32_t slot_size;
    uint16_t slot_count; /* in a span */
    uint8_t standard;    /* the class that the steps give for its size */
};

extern struct size_class size_classes[SIZE_CLASSES] HIDDEN;
extern uint8_t size_class_table[TABLE_ENTRIES] HIDDEN;

void size_classes_start(void);

static inline struct size_class size_class_shape(unsigned size_class)
{
    return size_classes[size_class];
}

/* A large span has the first class of its kind. */
static inline bool span_is_ordinary(const struct span *span)
{
    return span->size_class < FIRST_POINTER_FREE_CLASS;
}

static inline bool span_is_for_families(const struct span *span)
{
    return span->size_class == FAMILY_CLASS;
}

static inline bool span_is_pointer_free(const struct span *span)
{
    return !span_is_ordinary(span) && !span_is_for_families(span);
}

/* A slot's last byte is padding, so its last word cannot be a plain pointer. It can hold a part of
 * an odd one, or the six bytes of an address. */
static inline size_t slot_unscanned_bytes(void)
{
    return heap.has_odd_pointers ? 0 : sizeof(void *);
}

/* How much of a run of slots can hold pointers. Families have no padding. */
static inline size_t span_scanned_bytes(const struct span *span, size_t slots)
{
    if (span_is_pointer_free(span)) return 0;
    return slots * span->slot_size - (span_is_for_families(span) ? 0 : slot_unscanned_bytes());
}

/* The first standard class whose slots are larger than `size`, which is below LARGEST_SLOT. */
unsigned size_class_of(size_t size);

/* The same among those aligned to a power of two, at most UNIT. */
unsigned size_class_aligned(size_t size, size_t alignment);

/* For an ordinary request: its fitted class if it has one, and otherwise its standard one. It
 * has no branch, since sizes may come at random. */
static inline unsigned size_class_fitting(size_t size)
{
    size_t fine = size / GRANULE, coarse = FIRST_COARSE + (size - TABULATED_SIZES) / COARSE_STEP;
    return __atomic_load_n(&size_class_table[fine < coarse ? fine : coarse], __ATOMIC_ACQUIRE);
}

/* A request of this size has just found a span of its class full. Any thread may tell. */
void size_class_note_demand(size_t size);
