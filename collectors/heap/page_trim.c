#include "collectors/heap/page_trim.h"

#include "collectors/heap/space.h"
#include "collectors/heap/watcher.h"
#include "stackscan/linux/system.h"

enum { UNITS_IN_A_STEP = 2 * CHUNK_UNITS, PAGES_PER_UNIT = UNIT / MACHINE_PAGE };

_Static_assert(PAGES_PER_UNIT == 8, "returned_pages has a bit for each");

/* Neighbouring pages go in one call. */
struct batch {
    size_t start, end; /* offsets in the heap */
    size_t returned_bytes;
};

static void flush(struct batch *batch)
{
    size_t size = batch->end - batch->start;
    if (size && space_discard_pages(batch->start, size)) batch->returned_bytes += size;
    batch->start = batch->end;
}

static void add_page(struct batch *batch, size_t offset)
{
    if (offset != batch->end) {
        flush(batch);
        batch->start = offset;
    }
    batch->end = offset + MACHINE_PAGE;
}

/* While the owner merges them, remote frees are in neither set of bits, which errs towards keeping.
 */
static uint64_t free_slots_in(const struct span *span, unsigned word)
{
    uint64_t free = __atomic_load_n(&span->bits[word].free, __ATOMIC_ACQUIRE);
    return span_has_flag(span, SPAN_HAD_REMOTE) ? free | span_remote_bits(span)[word] : free;
}

static bool is_page_free(const struct span *span, size_t offset)
{
    size_t slot = offset / span->slot_size, end = (offset + MACHINE_PAGE - 1) / span->slot_size + 1;
    if (end > span->slot_count) end = span->slot_count;
    while (slot < end) {
        uint64_t used = ~free_slots_in(span, slot / WORD_BITS) >> slot % WORD_BITS;
        if (used) return slot + __builtin_ctzll(used) >= end;
        slot += WORD_BITS - slot % WORD_BITS;
    }
    return true;
}

static void trim_span(const struct span *span, struct batch *batch)
{
    size_t first = span_first_unit(span), pages = (size_t)span_unit_count(span) * PAGES_PER_UNIT;
    for (size_t page = 0; page < pages; page++) {
        uint8_t *returned = &heap.notes[first + page / PAGES_PER_UNIT].returned_pages;
        unsigned bit = 1U << page % PAGES_PER_UNIT;
        if (*returned & bit || !is_page_free(span, page * MACHINE_PAGE)) continue;
        *returned |= bit;
        add_page(batch, first * UNIT + page * MACHINE_PAGE);
    }
}

/* A full span of slots under a page seldom has a whole page free. */
static bool is_worth_a_look(const struct span *span)
{
    if (!span->reciprocal || span_is_for_families(span) || span_has_flag(span, SPAN_REMAPPED))
        return false;
    enum span_place place = atomic_load(&span->place);
    return place != SPAN_CURRENT && (place != SPAN_FULL || span->slot_size >= MACHINE_PAGE ||
                                     atomic_load(&span->owner) & OWNER_HAS_MAIL);
}

static void lay_to_rest(struct span *span)
{
    for (uint32_t i = 0; i < span_unit_count(span); i++)
        heap.notes[span_first_unit(span) + i].returned_pages = 0;
    atomic_fetch_or(&span->flags, SPAN_RESTING);
}

/* A watcher would have to be told, which no free of a small block can do. */
size_t page_trim_some(struct heap_locked locked, uint32_t *next, enum trim_urgency urgency)
{
    (void)locked;
    struct batch batch = {0};
    struct span *span = watcher_find() ? NULL : span_at_or_after(*next);
    uint32_t end = span ? span_first_unit(span) + UNITS_IN_A_STEP : 0;
    central.is_trimming = true;
    for (; span && span_first_unit(span) < end; span = span_after(span)) {
        if (!is_worth_a_look(span)) continue;
        bool was_resting = span_has_flag(span, SPAN_RESTING);
        if (!was_resting) lay_to_rest(span);
        if (was_resting || urgency == TRIM_AT_ONCE) trim_span(span, &batch);
    }
    flush(&batch);
    central.is_trimming = false;
    *next = span ? span_first_unit(span) : 0;
    return batch.returned_bytes;
}
