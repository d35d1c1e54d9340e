/* Slot sizes: steps of 16 bytes up to 256, then eight to each doubling, and four above 16 KiB.
 * Larger requests get spans of their own. Safe in a signal handler once started. */
#pragma once
#include "collectors/heap/span.h"

enum {
    SLOT_SIZES = 76, /* a class for each; then the same again for blocks without pointers */
    FIRST_POINTER_FREE_CLASS = SLOT_SIZES,
    FAMILY_CLASS = 2 * SLOT_SIZES, /* see families.h */
    SIZE_CLASSES,
    TABULATED_SIZES = 8192,
    LARGEST_SLOT = 128 << 10,
};

struct size_class {
    uint32_t slot_size;
    uint32_t slot_count; /* in a span */
};

extern struct size_class size_classes[SLOT_SIZES] HIDDEN;
extern uint8_t size_class_table[TABULATED_SIZES / GRANULE] HIDDEN;

void size_classes_start(void);

static inline struct size_class size_class_shape(unsigned size_class)
{
    return size_classes[size_class % SLOT_SIZES];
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

/* The first class whose slots are larger than `size`, which is below LARGEST_SLOT. */
unsigned size_class_of(size_t size);

/* The same among those aligned to a power of two, at most UNIT. */
unsigned size_class_aligned(size_t size, size_t alignment);
