#include "collectors/heap/central.h"

#include "collectors/heap/space.h"
#include "collectors/heap/stalls.h"
#include "collectors/heap/sweep.h"
#include "collectors/heap/watcher.h"

struct central central;

void central_map_units(struct heap_locked locked, struct unit_run run, const struct span *span)
{
    (void)locked;
    uint32_t first = span ? span_first_unit(span) : 0;
    for (uint32_t i = 0; i < run.count; i++) heap.first_unit[run.first + i] = first;
    if (span && central.on_new_units) central.on_new_units(run, span->slot_size);
}

/* Memory that the sweep will free is warm, so sweep before using anything beyond it. */
static uint32_t sweep_for_units(struct heap_locked locked, struct unit_shape shape,
                                const uint32_t *pool, struct stall *stall)
{
    enum { STEPS_WORTH_TIMING = 8 };
    for (unsigned steps = 0;; steps++) {
        if (steps == STEPS_WORTH_TIMING) *stall = stall_begin();
        if (pool && *pool) return 0;
        uint32_t first = units_find(shape);
        if (first && sweep_has_passed(first + shape.count - 1)) return first;
        if (!sweep_some(locked, shape.count)) return first ? first : units_make_room(shape);
    }
}

static uint32_t find_units(struct heap_locked locked, struct unit_shape shape, const uint32_t *pool)
{
    struct stall stall = {0};
    uint32_t first = sweep_for_units(locked, shape, pool, &stall);
    stall_end(stall);
    return first;
}

static void count_units(const struct span *span, int sign)
{
    unsigned size = span->reciprocal ? size_class_shape(span->size_class).standard : SLOT_SIZES;
    central.units_by_size[size] += sign * (int32_t)span_unit_count(span);
}

static struct span *make_span(struct heap_locked locked, struct unit_run run, size_t slot_size,
                              unsigned slot_count, enum density density,
                              struct unit_history *history)
{
    if (!run.first || !units_take(run, density, history)) return NULL;
    struct span *span = &heap.spans[run.first];
    span->start = heap.base + (size_t)run.first * UNIT;
    unsigned words = (slot_count + WORD_BITS - 1) / WORD_BITS;
    span->bits = space_bits_for(run.first, central.is_read_while_changing ? WORDS_PER_UNIT : words,
                                density == DENSE && slot_count > 1);
    span->slot_size = slot_size;
    span->slot_count = slot_count;
    span->reciprocal = 0;
    span->size_class = 0;
    span->epoch = central.epoch;
    atomic_store_explicit(&span->owner, OWNER_NONE, memory_order_relaxed);
    atomic_store_explicit(&span->flags, 0, memory_order_relaxed);
    for (unsigned word = 0; heap.quarantined && word < span_word_count(span); word++)
        atomic_store_explicit(&span_quarantine_bits(span)[word], 0, memory_order_relaxed);
    central_map_units(locked, run, span);
    return span;
}

struct span *central_take_span(struct heap_locked locked, unsigned size_class, enum density density)
{
    struct size_class shape = size_class_shape(size_class);
    uint32_t count = (shape.slot_size * shape.slot_count + UNIT - 1) / UNIT;
    uint32_t *pool = &central.pool[size_class];
    struct unit_run run = {find_units(locked, (struct unit_shape){count, 1, 0}, pool), count};
    if (*pool) {
        struct span *span = &heap.spans[*pool];
        span_list_remove(pool, span);
        return span;
    }

    struct unit_history history;
    struct span *span =
        make_span(locked, run, shape.slot_size, shape.slot_count, density, &history);
    if (!span) return NULL;
    span->size_class = size_class;
    heap.notes[run.first].used_slots = history.dirty.count ? UINT8_MAX : 0;
    span->reciprocal = UINT64_MAX / shape.slot_size + 1;
    unsigned flags =
        (history.is_stale ? SPAN_STALE : 0) | (span_is_for_families(span) ? SPAN_MINDS_FREES : 0);
    atomic_store_explicit(&span->flags, flags, memory_order_relaxed);
    for (unsigned word = 0; word < span_word_count(span); word++)
        span->bits[word] = (struct slot_bits){.free = span_word_mask(span, word)};
    count_units(span, 1);
    return span;
}

struct span *central_take_large(struct heap_locked locked, struct unit_shape shape,
                                enum density density, struct unit_history *history)
{
    struct unit_run run = {find_units(locked, shape, NULL), shape.count};
    struct span *span = make_span(locked, run, (size_t)shape.count * UNIT, 1, density, history);
    if (!span) return NULL;
    span->bits[0] = (struct slot_bits){0};
    span_set_place(span, SPAN_LARGE);
    count_units(span, 1);
    return span;
}

/* Making a span plain again replaces its pages. */
static bool needs_watcher_told(const struct span *span)
{
    return span_has_flag(span, SPAN_REMAPPED) && watcher_find();
}

/* Pages that the program left protected would fault under their next user. If they cannot be made
 * plain again, their units stay out of use. */
static void release(struct heap_locked locked, struct span *span)
{
    struct unit_run run = {span_first_unit(span), span_unit_count(span)};
    bool must_tell = needs_watcher_told(span);
    if (span_has_flag(span, SPAN_REMAPPED) && !must_tell && !space_reset(run.first, run.count)) {
        span_set_place(span, SPAN_FULL);
        return;
    }
    count_units(span, -1);
    span_set_place(span, SPAN_UNUSED);
    central_map_units(locked, run, NULL);
    if (must_tell)
        units_release_remapped(run);
    else
        units_release(run, span_has_flag(span, SPAN_STALE));
    units_decay();
}

/* No free of a small block tells the watcher, so such spans would pile up if they were withheld.
 * They are used again as they are, as glibc would use them. */
static bool stays_when_empty(const struct span *span)
{
    return span->reciprocal && !span_is_for_families(span) && needs_watcher_told(span);
}

void central_give_span(struct heap_locked locked, struct span *span, unsigned free_slots)
{
    atomic_store_explicit(&span->owner, OWNER_NONE, memory_order_relaxed);
    if (free_slots == span->slot_count && !stays_when_empty(span)) {
        release(locked, span);
    } else if (free_slots >= span_least_room(span)) {
        span_set_place(span, SPAN_POOLED);
        span_list_push(&central.pool[span->size_class], span);
    } else if (span_place(span) != SPAN_LARGE) {
        span_set_place(span, SPAN_FULL);
    }
}
