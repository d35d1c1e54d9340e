#include "collectors/heap/size_class.h"

enum { LINEAR_SHIFT = 8, FINE_SHIFT = 14, LINEAR_CLASSES = 16, FINE_CLASSES = 48 };

struct size_class size_classes[SLOT_SIZES];
uint8_t size_class_table[TABULATED_SIZES / GRANULE];

static unsigned log2_of(size_t size)
{
    return 63 - __builtin_clzl(size);
}

unsigned size_class_of(size_t size)
{
    if (size < 1 << LINEAR_SHIFT) return size / GRANULE;
    unsigned shift = log2_of(size);
    if (shift < FINE_SHIFT)
        return LINEAR_CLASSES + (shift - LINEAR_SHIFT) * 8 + (size >> (shift - 3) & 7);
    return LINEAR_CLASSES + FINE_CLASSES + (shift - FINE_SHIFT) * 4 + (size >> (shift - 2) & 3);
}

unsigned size_class_aligned(size_t size, size_t alignment)
{
    unsigned size_class = size_class_of(size);
    while (size_classes[size_class].slot_size & (alignment - 1)) size_class++;
    return size_class;
}

static uint32_t next_slot_size(uint32_t size)
{
    if (size < 1 << LINEAR_SHIFT) return size + GRANULE;
    return size + (1U << (log2_of(size) - (size < 1 << FINE_SHIFT ? 3 : 2)));
}

/* The shortest span that wastes at most a sixteenth. */
static uint32_t slots_per_span(uint32_t slot_size)
{
    uint32_t bytes = UNIT;
    while (bytes % slot_size > bytes / 16) bytes += UNIT;
    return bytes / slot_size;
}

void size_classes_start(void)
{
    uint32_t slot_size = 0;
    for (unsigned i = 0; i < SLOT_SIZES; i++) {
        slot_size = next_slot_size(slot_size);
        size_classes[i] = (struct size_class){slot_size, slots_per_span(slot_size)};
    }
    for (size_t i = 0; i < sizeof size_class_table; i++)
        size_class_table[i] = size_class_of(i * GRANULE);
}
