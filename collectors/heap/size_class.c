#include "collectors/heap/size_class.h"

enum { LINEAR_SHIFT = 8, FINE_SHIFT = 14, LINEAR_CLASSES = 16, FINE_CLASSES = 48 };

struct size_class size_classes[SIZE_CLASSES];
uint8_t size_class_table[TABLE_ENTRIES];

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

/* The shortest span that wastes at most that share. */
static struct size_class shape_for(uint32_t slot_size, uint32_t share)
{
    uint32_t bytes = UNIT;
    while (bytes % slot_size > bytes / share) bytes += UNIT;
    return (struct size_class){slot_size, bytes / slot_size, size_class_of(slot_size - 1)};
}

void size_classes_start(void)
{
    uint32_t slot_size = 0;
    for (unsigned i = 0; i < SLOT_SIZES; i++) {
        slot_size = next_slot_size(slot_size);
        size_classes[i] = size_classes[FIRST_POINTER_FREE_CLASS + i] = shape_for(slot_size, 16);
    }
    size_classes[FAMILY_CLASS] = size_classes[0];
    for (size_t i = 0; i < TABLE_ENTRIES; i++)
        size_class_table[i] = size_class_of(
            i < FIRST_COARSE ? i * GRANULE : TABULATED_SIZES + (i - FIRST_COARSE) * COARSE_STEP);
}

/* Two threads may fit a class to one size, which only wastes the class. */
static void fit_class(size_t granules)
{
    static _Atomic unsigned count;
    uint32_t slot_size = (granules + 1) * GRANULE, standard = size_class_of(slot_size - 1);
    bool is_worthwhile = size_classes[standard].slot_size - slot_size > slot_size / 64;
    if (!is_worthwhile || count >= FITTED_CLASSES) return;
    unsigned index = count++;
    if (index >= FITTED_CLASSES) return;
    size_classes[SLOT_SIZES + index] = shape_for(slot_size, 64);
    __atomic_store_n(&size_class_table[granules], SLOT_SIZES + index, __ATOMIC_RELEASE);
}

/* Each class has a leading size, which others vote down. A vote that is lost in a race is no harm.
 */
void size_class_note_demand(size_t size)
{
    enum { WINNING_LEAD = 24, VOTE_AGAINST = 2 };
    static struct {
        _Atomic uint16_t granules, lead;
    } polls[SLOT_SIZES];
    unsigned size_class = size_class_fitting(size), granules = size / GRANULE;
    if (size < 1 << LINEAR_SHIFT || size >= TABULATED_SIZES || size_class >= SLOT_SIZES) return;
    int lead =
        polls[size_class].lead + (polls[size_class].granules == granules ? 1 : -VOTE_AGAINST);
    if (lead < 0) polls[size_class].granules = granules;
    if (lead == WINNING_LEAD) fit_class(granules);
    polls[size_class].lead = lead < 0 || lead == WINNING_LEAD ? 0 : lead;
}
