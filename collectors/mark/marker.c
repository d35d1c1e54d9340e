#include "collectors/mark/marker.h"

#include "collectors/heap/families.h"
#include "collectors/heap/spared.h"
#include "collectors/mark/neighbours.h"
#include "collectors/mark/odd_filter_x86_64.h"
#include "collectors/mark/pointers.h"
#include "collectors/mark/queue.h"
#include "collectors/mark/written.h"
#include "stackscan/linux/invariant.h"

enum {
    RING = 64,
    SHORT_BYTES = 256, /* blocks up to this size are scanned word by word */
    LEAST_STACK = 64 << 10,
};

/* A word whose slot is known, on its way through the ring. */
struct candidate {
    struct slot_bits *bits;
    uint64_t bit;
    uintptr_t block;
    size_t size;
    uint32_t first_unit;
    uint32_t size_class;
};

/* What a marker asks about a word, beside whether it is in a slot. */
struct scruples {
    bool (*accepts)(uintptr_t);
    enum span_flag left_alone; /* SPAN_HAS_SPARED, or none */
};

__attribute__((always_inline)) static inline bool find_candidate(const struct object_table *table,
                                                                 uintptr_t word,
                                                                 struct scruples scruples,
                                                                 struct candidate *found)
{
    uint32_t first = table->first_unit[(word - (uintptr_t)table->base) >> UNIT_SHIFT];
    struct span *span = &table->spans[first];
    uintptr_t start = (uintptr_t)span->start;
    size_t index = (size_t)((unsigned __int128)(word - start) * span->reciprocal >> 64);
    if (unlikely(index >= span->slot_count || (scruples.accepts && !scruples.accepts(word))))
        return false;
    if (scruples.left_alone && unlikely(spared_includes(span, first, index))) {
        spared_note_sighting((struct slot){span, index}, word);
        return false;
    }

    size_t size = span->slot_size;
    *found = (struct candidate){&span->bits[index / WORD_BITS],
                                UINT64_C(1) << index % WORD_BITS,
                                start + index * size,
                                size,
                                first,
                                span->size_class};
    __builtin_prefetch(found->bits);
    __builtin_prefetch((void *)found->block);
    __builtin_prefetch((void *)(found->block + (size < SHORT_BYTES ? size - 9 : 64)));
    return true;
}

static inline bool set_mark(const struct candidate *candidate, enum marker_company company)
{
    struct slot_bits *bits = candidate->bits;
    uint64_t bit = candidate->bit, marked = __atomic_load_n(&bits->marked, __ATOMIC_RELAXED);
    if ((__atomic_load_n(&bits->free, __ATOMIC_RELAXED) | marked) & bit) return false;
    if (company == MARKER_WITH_OTHER_MARKERS)
        return !(__atomic_fetch_or(&bits->marked, bit, __ATOMIC_RELAXED) & bit);
    __atomic_store_n(&bits->marked, marked | bit, __ATOMIC_RELAXED);
    return true;
}

static inline bool is_next_door(const struct candidate *candidate, uintptr_t word)
{
    return word == candidate->block + candidate->size || word == candidate->block - candidate->size;
}

/* Beside the program, a span can be released and another made in its place while a word waits in
 * the ring. The candidate then mixes facts about both. Setting its mark is harmless: at worst that
 * keeps a new block, which is scanned later because its page counts as written. But reading it is
 * safe only if it still lies within one span, whose pages are plain. */
static inline bool may_be_read(const struct object_table *table, const struct candidate *candidate)
{
    size_t last = candidate->block + candidate->size - 1 - (uintptr_t)table->base;
    return last < heap_extent() && table->first_unit[last >> UNIT_SHIFT] == candidate->first_unit &&
           !span_has_flag(&table->spans[candidate->first_unit], SPAN_REMAPPED);
}

/* Short blocks are scanned in the inner loop only while the stack's top is below this. */
static const uintptr_t *ceiling_of(const struct marker *marker)
{
    return queue_bottom(marker) +
           (marker->observer ? 0
                             : (marker->stack.size - WORD_BITS * SHORT_BYTES) / sizeof(uintptr_t));
}

/* The word has led to one of a block's slots, which is marked already. Returns them all. The span
 * may have been made anew meanwhile, so its slot size is not to be used. */
static struct slot_run mark_member(struct marker *marker, const struct candidate *candidate)
{
    size_t word = candidate->block % UNIT / GRANULE / WORD_BITS;
    uint64_t slots = family_whole_blocks(&heap.spans[candidate->first_unit], word, candidate->bit);
    uint64_t others = slots & ~candidate->bit;
    if (others) others &= ~__atomic_fetch_or(&candidate->bits->marked, others, __ATOMIC_RELAXED);
    marker->marked_bytes += __builtin_popcountll(others) * GRANULE;
    return slots_take_run(&slots);
}

static size_t scan_member(struct marker *marker, const struct candidate *candidate)
{
    struct slot_run run = mark_member(marker, candidate);
    uintptr_t first_of_word = candidate->block & -(uintptr_t)(WORD_BITS * GRANULE);
    const uintptr_t *at = (const uintptr_t *)(first_of_word + run.first * GRANULE);
    pointers_each((uintptr_t)at, (uintptr_t)at + run.count * GRANULE, queue_address, marker);
    return run.count * GRANULE;
}

__attribute__((noinline)) static size_t scan_other_block(struct marker *marker,
                                                         const struct candidate *candidate)
{
    uintptr_t block = candidate->block, end = block + candidate->size - slot_unscanned_bytes();
    if (marker->observer) marker->observer((void *)block);
    if (candidate->size_class == FAMILY_CLASS) return scan_member(marker, candidate);
    bool has_pointers = candidate->size_class < FIRST_POINTER_FREE_CLASS;
    if (queue_may_have_gaps(block, candidate->size))
        queue_blocks(marker, block, end, has_pointers);
    else if (has_pointers)
        return queue_range(marker, block, end);
    return GRANULE;
}

/* For a candidate that may_be_read has refused. It may be a live block that realloc has shortened,
 * so whatever is marked at its addresses now is scanned instead. */
static size_t scan_changed_block(struct marker *marker, const struct candidate *candidate)
{
    uintptr_t block = candidate->block, size = candidate->size;
    uintptr_t end = (uintptr_t)heap.base + heap_extent();
    if (candidate->size_class == FAMILY_CLASS) mark_member(marker, candidate);
    if (block < end) marker_rescan(marker, block, size < end - block ? block + size : end);
    return 0;
}

/* For a slot in a heap without odd pointers, whose last word is therefore left out. */
static inline uintptr_t *take_plain(uintptr_t start, uintptr_t end, uintptr_t base, size_t extent,
                                    uintptr_t *top)
{
    for (const uintptr_t *at = (const uintptr_t *)start; at < (const uintptr_t *)end - 1; at++) {
        uintptr_t word = __atomic_load_n(at, __ATOMIC_RELAXED);
        if (word - base < extent) *top++ = word;
    }
    return top;
}

/* For a block that has just been scanned, from `top` on. Returns the bytes marked. */
__attribute__((noinline)) static size_t scan_neighbours(struct marker *marker, uintptr_t block,
                                                        uintptr_t *top)
{
    struct neighbourhood found =
        neighbours_mark(block, *top > block ? 1 : -1, top, marker->company != MARKER_ALONE);
    size_t size = span_containing((void *)block)->slot_size;
    marker->depth = found.top - queue_bottom(marker);
    for (uint64_t rest = heap.has_odd_pointers ? found.slots : 0; rest;) {
        struct slot_run run = slots_take_run(&rest);
        uintptr_t start = found.first + run.first * size;
        pointers_each_odd(start, start + run.count * size, queue_address, marker);
    }
    return __builtin_popcountll(found.slots) * size;
}

/* The marker's loop. Each turn fills the ring, from the wave if there is one and else from the
 * stack, then marks and scans the oldest candidate. Returns what is left of the budget, in bytes.
 *
 * It is compiled once for each company, so that a lone marker pays for no atomic instruction. The
 * table and the stack's top are copied so that they stay in registers, which is why `depth` has to
 * be brought up to date around every call that pushes. */
__attribute__((always_inline)) static inline int64_t work(struct marker *marker, int64_t budget,
                                                          enum marker_company company)
{
    const struct object_table table = {heap.base, 0, heap.first_unit, heap.spans,
                                       .has_survivor = heap.has_survivor};
    struct candidate ring[RING];
    size_t entered = 0, left = 0, marked_bytes = 0, extent = heap_extent();
    uintptr_t *const bottom = queue_bottom(marker), *top = bottom + marker->depth;
    const uintptr_t *ceiling = ceiling_of(marker);
    const uintptr_t *const wave = (const uintptr_t *)marker->wave.sorted.base;
    size_t wave_left = marker->wave.count;
    const struct scruples scruples = {company == MARKER_ALONE ? marker->accepts : NULL,
                                      marker->leaves_spared && spared.span_count ? SPAN_HAS_SPARED
                                                                                 : 0};
    const bool is_in_wave = wave_left, has_odd_pointers = heap.has_odd_pointers;
    struct odd_filter odd_filter = odd_filter_for((uintptr_t)table.base, extent);
    for (;;) {
        while (is_in_wave && entered - left < RING && wave_left && budget > 0)
            entered += find_candidate(&table, wave[--wave_left], scruples, &ring[entered % RING]);
        while (!is_in_wave && entered - left < RING && top != bottom && budget > 0) {
            uintptr_t word = *--top;
            if (likely(!(word & MARK_RANGE_END))) {
                entered += find_candidate(&table, word, scruples, &ring[entered % RING]);
                continue;
            }
            INVARIANT(top > bottom && top[-1] & MARK_RANGE_START);
            uintptr_t start = *--top & ~MARK_RANGE_START;
            marker->depth = top - bottom;
            budget -= (int64_t)queue_range(marker, start, word & ~MARK_RANGE_END);
            top = bottom + marker->depth;
        }
        if (entered == left) break;

        const struct candidate *next = &ring[left++ % RING];
        if (company != MARKER_ALONE) budget -= GRANULE;
        if (!set_mark(next, company)) continue;
        if (company == MARKER_ALONE || !table.has_survivor[next->first_unit])
            table.has_survivor[next->first_unit] = true;
        marked_bytes += next->size;
        bool is_sure = company != MARKER_WITH_THE_PROGRAM || may_be_read(&table, next);
        if (company == MARKER_WITH_THE_PROGRAM && unlikely(extent != heap_extent())) {
            extent = heap_extent();
            odd_filter = odd_filter_for((uintptr_t)table.base, extent);
        }

        if (likely(next->size <= SHORT_BYTES && next->size_class < FIRST_POINTER_FREE_CLASS &&
                   top < ceiling && is_sure)) {
            const uintptr_t slot_end = next->block + next->size;
            budget -= (int64_t)next->size;
            uintptr_t *const first_found = top;
            bool may_have_odd = false;
            if (has_odd_pointers)
                may_have_odd = odd_filter_take_plain(&odd_filter, next->block, slot_end,
                                                     (uintptr_t)table.base, extent, &top);
            else
                top = take_plain(next->block, slot_end, (uintptr_t)table.base, extent, top);
            if (company != MARKER_WITH_THE_PROGRAM && top > first_found &&
                is_next_door(next, *first_found) && !scruples.accepts &&
                !span_has_flag(&table.spans[next->first_unit], scruples.left_alone)) {
                size_t bytes = scan_neighbours(marker, next->block, first_found);
                top = bottom + marker->depth;
                marked_bytes += bytes;
                budget -= (int64_t)bytes;
            }
            if (unlikely(may_have_odd)) {
                marker->depth = top - bottom;
                pointers_each_odd(next->block, slot_end, queue_address, marker);
                top = bottom + marker->depth;
            }
        } else {
            marker->depth = top - bottom;
            budget -= (int64_t)(is_sure ? scan_other_block : scan_changed_block)(marker, next);
            top = bottom + marker->depth;
            ceiling = ceiling_of(marker);
        }
    }
    marker->depth = top - bottom;
    INVARIANT(marker->depth * sizeof *top <= marker->stack.size);
    marker->wave.count = wave_left;
    marker->marked_bytes += marked_bytes;
    return budget;
}

/* Sorting helps only if a wave has several words for each part of the heap, so a larger heap needs
 * a longer wave. */
static size_t longest_wave(void)
{
    enum { SHORTEST = 32 << 10, BYTES_FOR_EACH_WORD = 512 };
    size_t words = heap_extent() / BYTES_FOR_EACH_WORD;
    return words < SHORTEST ? SHORTEST : words < WAVE_MOST_WORDS ? words : WAVE_MOST_WORDS;
}

/* This and the next return what is left of the budget. While it is gathered, the wave's `done`
 * counts the words scanned for it, which are bounded too. */
static int64_t gather_wave(struct marker *marker, int64_t budget)
{
    struct wave *wave = &marker->wave;
    size_t most = longest_wave(), count = wave->unsorted;
    uintptr_t *words = wave_room(wave, most), *bottom = queue_bottom(marker);
    marker->has_long_range = false;
    while (words && marker->depth && count < most && wave->done < 2 * most) {
        if (budget <= 0 && count) {
            wave->unsorted = count;
            return budget;
        }
        uintptr_t word = bottom[--marker->depth];
        if (word & MARK_RANGE_END) {
            size_t bytes = queue_range(marker, bottom[--marker->depth] & ~MARK_RANGE_START,
                                       word & ~MARK_RANGE_END);
            wave->done += bytes / sizeof word;
            budget -= (int64_t)bytes;
            if (budget <= 0 && !count) break;
        } else {
            words[count++] = word;
            budget -= sizeof word;
        }
    }
    wave->unsorted = count;
    wave->done = 0;
    if (count) wave->stage = WAVE_RANGING;
    return budget;
}

static int64_t make_wave(struct marker *marker, int64_t budget)
{
    struct wave *wave = &marker->wave;
    if (wave->stage == WAVE_GATHERING) budget = gather_wave(marker, budget);
    while (wave->stage != WAVE_GATHERING && budget > 0)
        budget -= (int64_t)(wave_sort(wave, budget / sizeof(uintptr_t) + 1) * sizeof(uintptr_t));
    return budget;
}

static void drop_queue(struct marker *marker)
{
    marker->depth = 0;
    wave_clear(&marker->wave);
}

bool marker_work(struct marker *marker, size_t bytes)
{
    enum { BETWEEN_LOOKS_AT_WIDTH = 1 << 20 };
    for (int64_t budget = bytes < INT64_MAX ? (int64_t)bytes : INT64_MAX;
         budget > 0 && !marker_is_idle(marker);) {
        bool is_wide = marker->depth >= WIDE_WORDS || marker->has_long_range;
        if (marker->wave.unsorted || (!marker->wave.count && is_wide))
            budget = make_wave(marker, budget);
        if (budget <= 0) break;
        int64_t part = budget < BETWEEN_LOOKS_AT_WIDTH ? budget : BETWEEN_LOOKS_AT_WIDTH;
        budget -= part;
        switch (marker->company) {
        case MARKER_ALONE: budget += work(marker, part, MARKER_ALONE); break;
        case MARKER_WITH_OTHER_MARKERS:
            budget += work(marker, part, MARKER_WITH_OTHER_MARKERS);
            break;
        default: budget += work(marker, part, MARKER_WITH_THE_PROGRAM);
        }
        marker->has_given_up |= marker->most_bytes &&
                                marker->marked_bytes > marker->most_bytes + marker->untouched_bytes;
        if (marker->has_given_up) drop_queue(marker);
    }
    return marker_is_idle(marker);
}

bool marker_prepare(struct marker *marker)
{
    return region_grow(&marker->stack, LEAST_STACK);
}

void marker_begin(struct marker *marker, struct pages *pages)
{
    drop_queue(marker);
    marker->marked_bytes = marker->untouched_bytes = 0;
    marker->has_long_range = marker->has_dropped = marker->has_given_up = false;
    marker->filter = filter_choose();
    marker->pages = pages;
    marker->company = MARKER_ALONE;
    marker->most_bytes = 0;
    marker->observer = NULL;
    marker->accepts = NULL;
    marker->sieve = NULL;
    marker->expects_marked = marker->leaves_spared = false;
    written_forget();
}

void marker_end(struct marker *marker)
{
    marker->pages = NULL;
    drop_queue(marker);
    region_shrink(&marker->stack, LEAST_STACK);
    if (marker->stack.size) region_discard(&marker->stack, 0, marker->stack.size);
    region_shrink(&marker->wave.gathered, 0);
    region_shrink(&marker->wave.sorted, 0);
}
