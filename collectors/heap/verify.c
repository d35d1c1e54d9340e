#include "collectors/heap/verify.h"

#include "collectors/heap/cache_table.h"
#include "stackscan/linux/message.h"
#include "stackscan/x86_64/machine.h"

#include <limits.h>
#include <string.h>

#define VERIFY(fact, where) \
    ((fact) ? (void)0 : message_abort("heap damaged at %p: not %s", (const void *)(where), #fact))

static void verify_shape(const struct span *span)
{
    uint32_t first = span_first_unit(span);
    VERIFY(span->start == heap.base + (size_t)first * UNIT, span);
    VERIFY(span_place(span) != SPAN_UNUSED, span->start);
    for (uint32_t unit = first; unit < first + span_unit_count(span); unit++)
        VERIFY(heap.first_unit[unit] == first && !unit_is_free(unit), span->start);
    if (!span->reciprocal) return;
    VERIFY(span->slot_size == size_class_shape(span->size_class).slot_size, span->start);
    VERIFY(span->slot_count == size_class_shape(span->size_class).slot_count, span->start);
}

static void verify_bits(struct span *span)
{
    for (unsigned word = 0; word < span_word_count(span); word++) {
        VERIFY(!(span->bits[word].free & ~span_word_mask(span, word)), span->start);
        VERIFY(central.has_marks || !span->bits[word].marked, span->start);
        VERIFY(heap.mark_meaning != MARKS_ARE_AGES ||
                   !(span->bits[word].marked & span->bits[word].free),
               span->start);
        VERIFY(!span_has_flag(span, SPAN_HAD_REMOTE) || !span_remote_bits(span)[word], span->start);
    }
    for (struct slot slot = {span, 0}; span_has_flag(span, SPAN_SHELVES) && slot_exists(slot);
         slot.index++)
        VERIFY(!(slot_word(slot)->free & slot_bit(slot) && *span_tag_of(span, slot_start(slot))),
               slot_start(slot));
    VERIFY(span->epoch == central.epoch, span->start);
}

static void verify_place(struct heap_locked locked, const struct span *span)
{
    const struct cache *owner = cache_with_token(locked, span->owner);
    unsigned free_slots = span_count_free(span), room = span_worthwhile_room(span);
    VERIFY(!(span->owner & OWNER_HAS_MAIL), span->start);
    switch (span_place(span)) {
    case SPAN_CURRENT:
        VERIFY(owner && owner->cursors[span->size_class].span == span_first_unit(span),
               span->start);
        break;
    case SPAN_PARTIAL:
        VERIFY(owner && span->countdown == span->slot_count - free_slots, span->start);
        break;
    case SPAN_FULL: VERIFY(!owner || span->countdown == room - free_slots, span->start); break;
    case SPAN_POOLED:
        VERIFY(!owner && (free_slots >= span_least_room(span) || span_is_for_families(span)),
               span->start);
        break;
    default: VERIFY(!owner && !free_slots && span->slot_count == 1, span->start);
    }
}

static size_t verify_list(uint32_t list, unsigned size_class, enum span_place place)
{
    size_t length = 0;
    for (uint32_t previous = 0; list; previous = list, list = heap.spans[list].next, length++) {
        const struct span *span = &heap.spans[list];
        VERIFY(heap.first_unit[list] == list && span->previous == previous, span->start);
        VERIFY(span_place(span) == place && span->size_class == size_class, span->start);
    }
    return length;
}

/* What the cache has allocated and not reported. */
static int64_t unreported_bytes(const struct cache *cache)
{
    int64_t bytes = cache->balance * GRANULE;
    for (const struct cursor *at = cache->cursors; at < cache->cursors + SIZE_CLASSES; at++)
        if (at->span)
            bytes += ((int64_t)at->room - span_count_free(&heap.spans[at->span])) * at->slot_size;
    return bytes;
}

void verify_heap(struct heap_locked locked)
{
    size_t span_units = 0, free_units = 0, on_lists = 0;
    int64_t allocated = 0, counted = central.net_allocated - (int64_t)central.reclaimed_bytes;
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        verify_shape(span);
        verify_bits(span);
        verify_place(locked, span);
        span_units += span_unit_count(span);
        allocated += (int64_t)((span->slot_count - span_count_free(span)) * span->slot_size);
        on_lists += span_place(span) == SPAN_PARTIAL || span_place(span) == SPAN_POOLED;
    }
    for (uint32_t unit = 1; unit < heap_unit_count(); unit++) free_units += unit_is_free(unit);
    VERIFY(!heap_unit_count() || 1 + span_units + free_units == heap_unit_count(), heap.base);
    VERIFY(span_units * UNIT == units_used_bytes(), heap.base);

    for (unsigned i = 0; i < SIZE_CLASSES; i++)
        on_lists -= verify_list(central.pool[i], i, SPAN_POOLED);
    for (struct cache *cache = cache_table_next(NULL); cache; cache = cache_table_next(cache)) {
        counted += unreported_bytes(cache);
        VERIFY(!cache->shelving.is_on, cache);
        for (unsigned i = 0; i < SIZE_CLASSES; i++)
            on_lists -= verify_list(cache->cursors[i].partial, i, SPAN_PARTIAL);
    }
    VERIFY(on_lists == 0, heap.base);
    VERIFY(allocated == counted, heap.base);
}

/* Finds slots by division, so that it does not share a mistake with the marker. */
static void verify_target(const void *holder, const char *address)
{
    if (!heap_contains(address) || !span_containing(address)->slot_count) return;
    struct span *span = span_containing(address);
    struct slot target = {span, (address - span->start) / span->slot_size};
    VERIFY(!slot_is_allocated(target) || slot_is_marked(target), holder);
}

/* Giving a page back is no write, but changes a pointer that lay across its end. */
static bool may_be_cut_off(const char *at, uintptr_t address)
{
    size_t bytes = -(uintptr_t)at % MACHINE_PAGE;
    return bytes && bytes < sizeof address && !(address << (sizeof address - bytes) * CHAR_BIT);
}

/* Only those to a start are sure to count. Finds them by their sixth byte, which is the same in any
 * heap that a test makes. */
static void verify_unaligned(const char *block, size_t size)
{
    enum { BEFORE = 5, AFTER = 2 };
    const char *end = block + size - AFTER;
    for (const char *at = block + BEFORE;
         (at = memchr(at, (int)((uintptr_t)heap.base >> 40), end - at)); at++) {
        char *address;
        memcpy(&address, at - BEFORE, sizeof address);
        if (heap_contains(address) && address == slot_start(slot_containing(address)) &&
            !may_be_cut_off(at - BEFORE, (uintptr_t)address))
            verify_target(at - BEFORE, address);
    }
}

void verify_marks(struct heap_locked locked)
{
    enum { LARGEST_READ = 8 << 20 }; /* larger blocks may be mostly untouched */
    (void)locked;
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        for (struct slot slot = {span, 0}; slot_exists(slot); slot.index++) {
            if (!slot_is_marked(slot) || !slot_is_allocated(slot)) continue;
            VERIFY(heap.has_survivor[span_first_unit(span)], span->start);
            char **words = (char **)slot_start(slot);
            bool may_have_gaps =
                span->slot_size > LARGEST_READ || span_has_flag(span, SPAN_REMAPPED);
            size_t count = may_have_gaps ? 0 : span_scanned_bytes(span, 1) / sizeof *words;
            for (size_t i = 0; i < count; i++) verify_target(&words[i], words[i]);
            if (heap.has_odd_pointers && count) verify_unaligned((char *)words, span->slot_size);
        }
    }
}
