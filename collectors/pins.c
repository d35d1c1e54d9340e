#include "collectors/pins.h"

#include "collectors/heap/central.h"
#include "collectors/heap/space.h"
#include "stackscan/critical.h"

/* A bit for each granule of the heap, set for a pinned block's first. */
static struct region bitmap = {.limit = LARGEST_HEAP / GRANULE / 8};
static _Atomic size_t word_count;

static _Atomic uint64_t *words(void)
{
    return (_Atomic uint64_t *)bitmap.base;
}

static size_t granule_of(const void *block)
{
    return ((const char *)block - heap.base) / GRANULE;
}

void pins_add(const void *address)
{
    if (!heap_contains(address) || critical.is_inside) return;
    critical_enter();
    struct heap_locked locked = central_lock();
    struct slot slot = slot_containing(address);
    size_t granule = slot_is_allocated(slot) ? granule_of(slot_start(slot)) : 0;
    if (granule && region_element(&bitmap, granule / WORD_BITS, sizeof(uint64_t))) {
        word_count = bitmap.size / sizeof(uint64_t);
        words()[granule / WORD_BITS] |= UINT64_C(1) << granule % WORD_BITS;
    }
    central_unlock(locked);
    critical_leave();
}

void pins_remove(const void *block)
{
    size_t granule = granule_of(block), word = granule / WORD_BITS;
    uint64_t bit = UINT64_C(1) << granule % WORD_BITS;
    if (word < word_count && words()[word] & bit) words()[word] &= ~bit;
}

void pins_mark(struct marker *marker)
{
    for (size_t word = 0; word < word_count; word++) {
        for (uint64_t rest = words()[word]; rest; rest &= rest - 1) {
            char *block = heap.base + (word * WORD_BITS + __builtin_ctzll(rest)) * GRANULE;
            if (heap_contains(block) && slot_is_allocated(slot_containing(block)))
                marker_keep(marker, (uintptr_t)block);
            else
                pins_remove(block);
        }
    }
}
