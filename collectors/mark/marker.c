#include "collectors/mark/marker.h"

#include "collectors/heap/span.h"

#include <string.h>

enum {
    RING = 32,
    SHORT_WORDS = 32,     /* up to this many are tested one by one */
    PIECE_WORDS = 512,    /* longer ranges are scanned in pieces */
    SPARSE_WORDS = 32768, /* blocks this long are checked for untouched pages */
    LEAST_STACK = 64 << 10,
    KEPT_STACK = 256 << 10,
    DEEPEST_FOR_ROOTS = 4096,
};

/* What the inner loop needs, copied so that it stays in registers. */
struct tracer {
    uintptr_t base;
    size_t extent;
    const uint32_t *first_unit;
    const struct span *spans;
    uint8_t *has_survivor;
    struct mark_range *top;
    size_t marked_bytes;
};

static struct mark_range *bottom_of(const struct marker *marker)
{
    return (struct mark_range *)marker->stack.base;
}

static inline struct tracer tracer_of(const struct marker *marker)
{
    return (struct tracer){(uintptr_t)heap.base, heap_extent(),
                           heap.first_unit,      heap.spans,
                           heap.has_survivor,    bottom_of(marker) + marker->depth,
                           marker->marked_bytes};
}

static inline void tracer_save(const struct tracer *tracer, struct marker *marker)
{
    marker->depth = tracer->top - bottom_of(marker);
    marker->marked_bytes = tracer->marked_bytes;
}

/* A slot's last byte is padding, so its last word cannot be a pointer. */
static inline struct mark_range words_of(const char *start, size_t slot_size)
{
    return (struct mark_range){(const uintptr_t *)start,
                               (const uintptr_t *)(start + slot_size) - 1};
}

/* For a word that points into the heap. The stack has room. */
static inline void mark(struct tracer *tracer, uintptr_t word)
{
    uint32_t first = tracer->first_unit[(word - tracer->base) >> UNIT_SHIFT];
    const struct span *span = &tracer->spans[first];
    uintptr_t start = (uintptr_t)span->start;
    size_t index = (size_t)((unsigned __int128)(word - start) * span->reciprocal >> 64);
    if (unlikely(index >= span->slot_count)) return;

    struct slot_bits *bits = &span->bits[index / WORD_BITS];
    uint64_t bit = UINT64_C(1) << index % WORD_BITS, marked = bits->marked;
    if ((bits->free | marked) & bit) return;
    size_t size = span->slot_size;
    bits->marked = marked | bit;
    tracer->has_survivor[first] = true;
    tracer->marked_bytes += size;
    *tracer->top++ = words_of((const char *)start + index * size, size);
}

/* Makes room for a piece's worth of entries and a few more. */
static void make_room(struct marker *marker)
{
    size_t needed = (marker->depth + PIECE_WORDS + 2) * sizeof(struct mark_range);
    if (needed <= marker->stack.size || region_grow(&marker->stack, 2 * needed) ||
        region_grow(&marker->stack, needed))
        return;
    marker->depth /= 2;
    marker->has_dropped = true;
}

static void push(struct marker *marker, struct mark_range range)
{
    make_room(marker);
    bottom_of(marker)[marker->depth++] = range;
}

static void scan_piece(struct marker *marker, const uintptr_t *words, size_t count)
{
    uintptr_t found[PIECE_WORDS];
    make_room(marker);
    struct tracer tracer = tracer_of(marker);
    count = marker->filter(words, count, tracer.base, tracer.extent, found);
    for (size_t i = 0; i < count; i++) mark(&tracer, found[i]);
    tracer_save(&tracer, marker);
}

static void push_written(uintptr_t start, uintptr_t end, void *marker)
{
    push(marker, (struct mark_range){(const uintptr_t *)start, (const uintptr_t *)end});
}

static bool is_whole_block(struct mark_range range)
{
    struct slot slot = slot_containing(range.start);
    struct mark_range whole = words_of(slot_start(slot), slot.span->slot_size);
    return range.start == whole.start && range.end == whole.end;
}

/* Ranges are scanned in the inner loop only while the stack's top is below this. */
static const struct mark_range *ceiling_of(const struct marker *marker)
{
    size_t capacity = marker->stack.size / sizeof(struct mark_range);
    return bottom_of(marker) + (marker->observer ? 0 : capacity - SHORT_WORDS);
}

__attribute__((noinline)) static void scan_long(struct marker *marker, struct mark_range range)
{
    size_t count = range.end - range.start;
    if (marker->observer && is_whole_block(range)) marker->observer(range.start);
    bool may_be_sparse = count >= SPARSE_WORDS && marker->pages && is_whole_block(range);
    if (may_be_sparse)
        pages_each_written(marker->pages, MAPPING_ANONYMOUS, (uintptr_t)(range.start + PIECE_WORDS),
                           (uintptr_t)range.end, push_written, marker);
    else if (count > PIECE_WORDS)
        push(marker, (struct mark_range){range.start + PIECE_WORDS, range.end});
    scan_piece(marker, range.start, count < PIECE_WORDS ? count : PIECE_WORDS);
}

static void drain_stack(struct marker *marker)
{
    struct mark_range ring[RING];
    size_t entered = 0, left = 0;
    struct tracer tracer = tracer_of(marker);
    struct mark_range *const bottom = bottom_of(marker);
    const struct mark_range *ceiling = ceiling_of(marker);
    for (;;) {
        while (entered - left < RING && tracer.top != bottom) {
            struct mark_range next = *--tracer.top;
            __builtin_prefetch(next.start);
            ring[entered++ % RING] = next;
        }
        if (entered == left) break;

        struct mark_range range = ring[left++ % RING];
        if (likely(range.end - range.start <= SHORT_WORDS && tracer.top < ceiling)) {
            for (const uintptr_t *word = range.start; word < range.end; word++)
                if (*word - tracer.base < tracer.extent) mark(&tracer, *word);
        } else {
            tracer_save(&tracer, marker);
            scan_long(marker, range);
            tracer = tracer_of(marker);
            ceiling = ceiling_of(marker);
        }
    }
    tracer_save(&tracer, marker);
}

/* Every pass that drops entries has also marked new blocks, so the passes come to an end. */
static void rescan_marked_blocks(struct marker *marker)
{
    marker->has_dropped = false;
    marker->pages = NULL; /* a block's many written ranges might overflow the stack every time */
    for (struct span *span = span_at_or_after(1); span; span = span_after(span)) {
        for (struct slot slot = {span, 0}; slot_exists(slot); slot.index++) {
            if (!slot_is_marked(slot)) continue;
            push(marker, words_of(slot_start(slot), span->slot_size));
            drain_stack(marker);
        }
    }
}

void marker_drain(struct marker *marker)
{
    drain_stack(marker);
    while (marker->has_dropped) rescan_marked_blocks(marker);
}

void marker_scan(struct marker *marker, const uintptr_t *start, const uintptr_t *end)
{
    for (; start < end; start += PIECE_WORDS) {
        scan_piece(marker, start, end - start < PIECE_WORDS ? (size_t)(end - start) : PIECE_WORDS);
        if (marker->depth > DEEPEST_FOR_ROOTS) drain_stack(marker);
    }
}

bool marker_prepare(struct marker *marker)
{
    return region_grow(&marker->stack, LEAST_STACK);
}

void marker_begin(struct marker *marker, struct pages *pages)
{
    marker->depth = marker->marked_bytes = 0;
    marker->has_dropped = false;
    marker->filter = filter_choose();
    marker->pages = pages;
    marker->observer = NULL;
    if (heap_unit_count()) memset(heap.has_survivor, 0, heap_unit_count());
}

void marker_end(struct marker *marker)
{
    marker->pages = NULL;
    region_shrink(&marker->stack, KEPT_STACK);
}
