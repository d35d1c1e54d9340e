/* The part of marker.h that finds its work in the object table, and not by following pointers. */
#include "collectors/heap/families.h"
#include "collectors/mark/queue.h"
#include "stackscan/linux/invariant.h"

enum { SHORT_RUN = 4096 }; /* bytes of neighbours that are not worth queueing */

/* Beside the program, blocks in remapped spans are scanned with the roots instead. */
static bool must_not_read(const struct marker *marker, const struct span *span)
{
    return marker->company == MARKER_WITH_THE_PROGRAM && span_has_flag(span, SPAN_REMAPPED);
}

/* A marking beside the program gets its roots before the tracker watches, which is too early to
 * decide that a page is untouched. So such blocks wait their turn, like any that is pointed to. */
static uint64_t queue_for_later(struct marker *marker, struct span *span, unsigned word,
                                uint64_t slots)
{
    if (marker->company != MARKER_WITH_THE_PROGRAM || span_has_flag(span, SPAN_REMAPPED) ||
        !queue_may_have_gaps((uintptr_t)span->start, span->slot_size))
        return 0;
    if (span_has_flag(span, SPAN_HAS_SPARED)) slots &= ~span_spared_words(span)[word];
    for (uint64_t rest = slots; rest; rest &= rest - 1) {
        struct slot slot = {span, word * WORD_BITS + __builtin_ctzll(rest)};
        queue_address((uintptr_t)slot_start(slot), NULL, marker);
    }
    return slots;
}

void marker_keep_slots(struct marker *marker, struct span *span, unsigned word, uint64_t slots)
{
    if (slots) slots &= ~queue_for_later(marker, span, word, slots);
    if (!slots) return;
    INVARIANT(
        !(slots & (span->bits[word].marked | span->bits[word].free | ~span_word_mask(span, word))));
    span->bits[word].marked |= slots;
    heap.has_survivor[span_first_unit(span)] = true;
    marker->marked_bytes += __builtin_popcountll(slots) * span->slot_size;
    while (slots && !must_not_read(marker, span) && !span_is_pointer_free(span)) {
        struct slot_run run = slots_take_run(&slots);
        uintptr_t start = (uintptr_t)slot_start((struct slot){span, word * WORD_BITS + run.first});
        uintptr_t end = start + span_scanned_bytes(span, run.count);
        if (marker->sieve && end - start <= SHORT_RUN && !span_has_flag(span, SPAN_REMAPPED))
            queue_piece(marker, (const uintptr_t *)start, (end - start) / sizeof start);
        else
            queue_blocks(marker, start, end, true);
    }
}

void marker_keep_span(struct marker *marker, struct span *span)
{
    for (unsigned word = 0; word < span_word_count(span); word++) {
        const struct slot_bits *bits = &span->bits[word];
        marker_keep_slots(marker, span, word,
                          span_word_mask(span, word) & ~bits->free & ~bits->marked);
    }
}

/* Neighbouring blocks make one range. */
static size_t rescan_span(struct marker *marker, struct slot slot, uintptr_t start, uintptr_t end)
{
    size_t bytes = 0;
    while (slot_exists(slot) && (uintptr_t)slot_start(slot) < end) {
        /* A new member may have only the mark of a smaller block that was there before. */
        if (span_is_for_families(slot.span))
            slot_word(slot)->marked =
                family_whole_blocks(slot.span, slot.index / WORD_BITS, slot_word(slot)->marked);
        uint64_t live =
            (slot_word(slot)->marked & ~slot_word(slot)->free) >> slot.index % WORD_BITS;
        if (!(live & 1)) {
            slot.index += live ? (size_t)__builtin_ctzll(live) : WORD_BITS - slot.index % WORD_BITS;
            continue;
        }
        size_t count = ~live ? (size_t)__builtin_ctzll(~live) : WORD_BITS;
        uintptr_t from = (uintptr_t)slot_start(slot),
                  to = from + span_scanned_bytes(slot.span, count);
        from = from > start ? from : start, to = to < end ? to : end;
        if (from < to) queue_again(marker, from, to);
        bytes += from < to ? to - from : 0;
        slot.index += count;
    }
    return bytes;
}

/* A span at a time, and never past the units that are its own now: see may_be_read in marker.c. */
size_t marker_rescan(struct marker *marker, uintptr_t start, uintptr_t end)
{
    size_t bytes = 0;
    if (heap.has_odd_pointers) {
        start -= heap_contains((uintptr_t *)start - 1) ? sizeof start : 0;
        end += heap_contains((void *)end) ? sizeof end : 0;
    }
    for (uintptr_t stop; start < end; start = stop) {
        struct span *span = span_containing((void *)start);
        for (stop = (start | (UNIT - 1)) + 1; stop < end && span_containing((void *)stop) == span;)
            stop += UNIT;
        if (!must_not_read(marker, span))
            bytes +=
                rescan_span(marker, slot_containing((void *)start), start, stop < end ? stop : end);
    }
    return bytes;
}

/* Finds the words that were dropped when the stack could not grow, by scanning every marked block
 * again. It takes a piece at a time, which fits in the smallest stack. A pass can drop words too,
 * but only after marking new blocks, so the passes come to an end. */
static void rescan_marked_blocks(struct marker *marker)
{
    enum { PIECE = PIECE_WORDS * sizeof(uintptr_t) };
    marker->has_dropped = false;
    for (size_t offset = UNIT; offset < heap_extent(); offset += PIECE) {
        marker_rescan(marker, (uintptr_t)heap.base + offset, (uintptr_t)heap.base + offset + PIECE);
        marker_work(marker, SIZE_MAX);
    }
}

void marker_drain(struct marker *marker)
{
    marker_work(marker, SIZE_MAX);
    while (marker->has_dropped && marker->company == MARKER_ALONE) rescan_marked_blocks(marker);
}
