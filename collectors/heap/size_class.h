/* Slot sizes: steps of 16 bytes up to 256, then eight to each doubling, and four above 16 KiB.
 * Larger requests get spans of their own. Safe in a signal handler once started. */
#pragma once
#include "collectors/heap/span.h"

enum {
    SIZE_CLASSES = 76,
    TABULATED_SIZES = 8192,
    LARGEST_SLOT = 128 << 10,
};

struct size_class {
    uint32_t slot_size;
    uint32_t slot_count; /* in a span */
};

extern struct size_class size_classes[SIZE_CLASSES] HIDDEN;
extern uint8_t size_class_table[TABULATED_SIZES / GRANULE] HIDDEN;

void size_classes_start(void);

/* The first class whose slots are larger than `size`, which is below LARGEST_SLOT. */
unsigned size_class_of(size_t size);

/* The same among those aligned to a power of two, at most UNIT. */
unsigned size_class_aligned(size_t size, size_t alignment);
