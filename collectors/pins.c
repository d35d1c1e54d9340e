#include "collectors/pins.h"

#include "collectors/allocation.h"
#include "collectors/heap/central.h"
#include "stackscan/critical.h"

struct pin_set pins = PIN_SET_EMPTY;

struct pin {
    size_t word;
    uint64_t bit;
};

static _Atomic uint64_t *words_of(const struct pin_set *set)
{
    return (_Atomic uint64_t *)set->bitmap.base;
}

static struct pin pin_of(const void *block)
{
    size_t granule = ((const char *)block - heap.base) / GRANULE;
    return (struct pin){granule / WORD_BITS, UINT64_C(1) << granule % WORD_BITS};
}

bool pin_set_add(struct pin_set *set, const void *block)
{
    struct pin pin = pin_of(block);
    if (pin.word >= set->word_count) {
        critical_enter();
        struct heap_locked locked = central_lock();
        region_element(&set->bitmap, pin.word, sizeof(uint64_t));
        set->word_count = set->bitmap.size / sizeof(uint64_t);
        central_unlock(locked);
        critical_leave();
    }
    if (pin.word >= set->word_count) return false;
    words_of(set)[pin.word] |= pin.bit;
    __asm__ volatile("" : : "r"(block)); /* until now, this pointer has kept it */
    return true;
}

static void pin_set_remove(struct pin_set *set, const void *block)
{
    struct pin pin = pin_of(block);
    if (pin.word < set->word_count && words_of(set)[pin.word] & pin.bit)
        words_of(set)[pin.word] &= ~pin.bit;
}

void pin_set_mark(struct pin_set *set, struct marker *marker, bool (*is_wanted)(struct slot slot))
{
    for (size_t word = 0; word < set->word_count; word++) {
        for (uint64_t rest = words_of(set)[word]; rest; rest &= rest - 1) {
            char *block = heap.base + (word * WORD_BITS + __builtin_ctzll(rest)) * GRANULE;
            if (heap_contains(block) && slot_is_allocated(slot_containing(block)) &&
                (!is_wanted || is_wanted(slot_containing(block))))
                marker_keep(marker, (uintptr_t)block);
            else
                pin_set_remove(set, block);
        }
    }
}

/* The address may be anything, so its span may be changing. */
void pins_add(const void *address)
{
    if (!heap_contains(address) || critical.is_inside) return;
    critical_enter();
    struct heap_locked locked = central_lock();
    void *block = allocation_start_of(address);
    central_unlock(locked);
    block = critical_leave_with(block);
    if (block) pin_set_add(&pins, block);
}

void pins_remove(const void *block)
{
    pin_set_remove(&pins, block);
}

void pins_mark(struct marker *marker)
{
    pin_set_mark(&pins, marker, NULL);
}
