#include "collectors/mark/queue.h"

#include "collectors/heap/digest.h"
#include "collectors/mark/pointers.h"
#include "collectors/mark/written.h"
#include "stackscan/linux/invariant.h"

enum { DEEPEST_FOR_ROOTS = 24 << 10 };

bool marker_reserve(struct marker *marker, size_t words)
{
    size_t needed = (marker->depth + words) * sizeof(uintptr_t);
    return needed <= marker->stack.size || region_grow(&marker->stack, 2 * needed) ||
           region_grow(&marker->stack, needed);
}

static bool make_room(struct marker *marker, size_t words)
{
    bool has_room = marker_reserve(marker, words);
    marker->has_dropped |= !has_room;
    return has_room;
}

static void push_range(uintptr_t start, uintptr_t end, void *context)
{
    struct marker *marker = context;
    INVARIANT(start < end && (start | end) % sizeof start == 0);
    if (!make_room(marker, 2)) return;
    marker->has_long_range |= end - start >= WIDE_WORDS * sizeof start;
    queue_bottom(marker)[marker->depth++] = start | MARK_RANGE_START;
    queue_bottom(marker)[marker->depth++] = end | MARK_RANGE_END;
}

static size_t sift(uintptr_t *words, size_t count, const uint64_t *sieve)
{
    size_t kept = 0;
    uintptr_t base = (uintptr_t)heap.base;
    for (size_t i = 0; i < count; i++) {
        size_t granule = (words[i] - base) / GRANULE;
        words[kept] = words[i];
        kept += sieve[granule / WORD_BITS] >> granule % WORD_BITS & 1;
    }
    return kept;
}

static size_t sift_marked(uintptr_t *words, size_t count)
{
    size_t kept = 0;
    for (size_t i = 0; i < count; i++) {
        struct slot slot = slot_containing((void *)words[i]);
        words[kept] = words[i];
        kept += slot_exists(slot) && !slot_is_marked(slot);
    }
    return kept;
}

void queue_address(uintptr_t address, const void *at, void *context)
{
    struct marker *marker = context;
    (void)at;
    if (make_room(marker, 1)) queue_bottom(marker)[marker->depth++] = address;
}

static void scan_plain(struct marker *marker, const uintptr_t *words, size_t count)
{
    if (!make_room(marker, count)) return;
    uintptr_t *found = queue_bottom(marker) + marker->depth;
    count = marker->filter(words, count, (uintptr_t)heap.base, heap_extent(), found);
    if (marker->expects_marked) count = sift_marked(found, count);
    marker->depth += marker->sieve ? sift(found, count, marker->sieve) : count;
}

void queue_piece(struct marker *marker, const uintptr_t *words, size_t count)
{
    scan_plain(marker, words, count);
    if (heap.has_odd_pointers)
        pointers_each_odd((uintptr_t)words, (uintptr_t)(words + count), queue_address, marker);
}

/* A long range is halved again and again, so that another marker can be given a good share. The
 * halves overlap by a word, for a pointer that lies across the cut. */
size_t queue_range(struct marker *marker, uintptr_t start, uintptr_t end)
{
    size_t count = (end - start) / sizeof start;
    while (count > PIECE_WORDS + 1) {
        size_t lower = (count / 2 + PIECE_WORDS - 1) / PIECE_WORDS * PIECE_WORDS;
        push_range(start + lower * sizeof start, start + count * sizeof start, marker);
        count = lower + 1;
    }
    queue_piece(marker, (const uintptr_t *)start, count);
    return count * sizeof start;
}

/* A remapped span may have holes and guard regions, which cannot be read. */
static bool is_remapped(uintptr_t address)
{
    return heap.has_remapped_spans &&
           span_has_flag(span_containing((void *)address), SPAN_REMAPPED);
}

bool queue_may_have_gaps(uintptr_t start, size_t slot_size)
{
    return slot_size >= LEAST_SPARSE_SLOT || is_remapped(start);
}

static void push_written(uintptr_t start, uintptr_t end, void *marker)
{
    ((struct marker *)marker)->untouched_bytes -= end - start;
    push_range(start, end, marker);
}

static void count_written(uintptr_t start, uintptr_t end, void *marker)
{
    ((struct marker *)marker)->untouched_bytes -= end - start;
}

static void each_written(struct marker *marker, uintptr_t start, uintptr_t end, page_visitor *visit)
{
    if (!marker->pages || !queue_may_have_gaps(start, span_containing((void *)start)->slot_size))
        visit(start, end, marker);
    else if (is_remapped(start))
        pages_each_written(marker->pages, MAPPING_ANONYMOUS, start, end, visit, marker);
    else
        written_each(marker->pages, start, end, visit, marker);
}

void queue_blocks(struct marker *marker, uintptr_t start, uintptr_t end, bool has_pointers)
{
    marker->untouched_bytes += end - start;
    each_written(marker, start, end, has_pointers ? push_written : count_written);
}

/* Beside the program these pages have just been watched anew, so no earlier answer holds. */
void queue_again(struct marker *marker, uintptr_t start, uintptr_t end)
{
    if (marker->company != MARKER_WITH_THE_PROGRAM)
        each_written(marker, start, end, push_range);
    else if (marker->pages && end - start >= LEAST_SPARSE_SLOT &&
             queue_may_have_gaps(start, span_containing((void *)start)->slot_size))
        pages_each_written(marker->pages, MAPPING_ANONYMOUS, start, end, push_range, marker);
    else
        push_range(start, end, marker);
}

/* A root that was dropped could not be found again, so the stack is emptied in good time. Pieces
 * overlap by a word, and any of their bytes can start a pointer. */
static void scan_outside(struct marker *marker, const uintptr_t *start, const uintptr_t *end,
                         bool may_be_odd)
{
    for (; start < end; start += PIECE_WORDS) {
        size_t count = end - start <= PIECE_WORDS ? (size_t)(end - start) : PIECE_WORDS + 1;
        bool is_full =
            marker->depth > DEEPEST_FOR_ROOTS || !marker_reserve(marker, count * sizeof *start);
        if (is_full && marker->company == MARKER_ALONE) marker_work(marker, SIZE_MAX);
        scan_plain(marker, start, count);
        if (may_be_odd)
            pointers_each_odd((uintptr_t)start, (uintptr_t)(start + count), queue_address, marker);
    }
}

void marker_scan(struct marker *marker, const uintptr_t *start, const uintptr_t *end)
{
    scan_outside(marker, start, end, heap.has_odd_pointers);
}

void marker_scan_root(struct marker *marker, const struct root *root)
{
    scan_outside(marker, root->start, root->end, pointers_may_be_odd_in(root));
}

void marker_keep_all(struct marker *marker, const uintptr_t *start, const uintptr_t *end)
{
    scan_outside(marker, start, end, false);
}
