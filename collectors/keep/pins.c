#include "collectors/keep/pins.h"

#include "collectors/heap/allocation_state.h"
#include "collectors/heap/central.h"
#include "collectors/keep/keeper.h"
#include "collectors/mark/pointers.h"
#include "stackscan/stop/critical.h"

struct pin_set pins = PIN_SET_EMPTY;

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
    pin_set_words(set)[pin.word] |= pin.bit;
    __asm__ volatile("" : : "r"(block)); /* until now, this pointer has kept it */
    return true;
}

void pin_set_mark(struct pin_set *set, struct marker *marker, bool (*is_wanted)(struct slot slot))
{
    for (size_t word = 0; word < set->word_count; word++) {
        for (uint64_t rest = pin_set_words(set)[word]; rest; rest &= rest - 1) {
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
    if (heap.has_odd_pointers) address = (void *)((uintptr_t)address & POINTER_ADDRESS_MASK);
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

static void queue_roots(const struct root_scan *scan)
{
    pin_set_mark(&pins, scan->marker, NULL);
}

const struct keeper pins_keeper = {.counts_in_reports = true, .queue_roots = queue_roots};
