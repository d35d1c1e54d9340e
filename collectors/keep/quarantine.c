#include "collectors/keep/quarantine.h"

#include "collectors/heap/space.h"
#include "collectors/keep/keeper.h"

#include <string.h>

static struct region sieve = {.limit = LARGEST_HEAP / GRANULE / 8};

static void set_bits(uint64_t *words, size_t first, size_t end)
{
    uint64_t *word = &words[first / WORD_BITS], *last = &words[(end - 1) / WORD_BITS];
    uint64_t bits = UINT64_MAX << first % WORD_BITS;
    for (; word < last; bits = UINT64_MAX) *word++ |= bits;
    *word |= bits & UINT64_MAX >> -end % WORD_BITS;
}

/* Few words point to a freed block, and one bit says so sooner than the object table. */
static const uint64_t *make_sieve(void)
{
    size_t size = heap_extent() / GRANULE / 8;
    if (!region_grow(&sieve, size)) return NULL;
    uint64_t *words = memset(sieve.base, 0, size);
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        size_t granules = span->slot_size / GRANULE, start = (span->start - heap.base) / GRANULE;
        for (unsigned word = 0; word < span_word_count(span);
             word++, start += WORD_BITS * granules) {
            for (uint64_t slots = span_quarantine_bits(span)[word]; slots;) {
                struct slot_run run = slots_take_run(&slots);
                set_bits(words, start + run.first * granules,
                         start + (run.first + run.count) * granules);
            }
        }
    }
    return words;
}

/* Marks and queues the blocks that are not freed and not marked yet. A marker that works beside the
 * program gets no sieve, since blocks would be freed after it was made. */
static void queue_roots(const struct root_scan *scan)
{
    struct marker *marker = scan->marker;
    if (!heap.quarantined) return;
    if (marker->company == MARKER_ALONE) marker->sieve = make_sieve();
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        for (unsigned word = 0; word < span_word_count(span); word++) {
            uint64_t unfreed = span_word_mask(span, word) & ~span->bits[word].free &
                               ~span_quarantine_bits(span)[word];
            marker_keep_slots(marker, span, word, unfreed & ~span->bits[word].marked);
        }
    }
}

const struct keeper quarantine_keeper = {.queue_roots = queue_roots};
