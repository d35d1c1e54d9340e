#include "collectors/heap/sweep.h"

#include "collectors/heap/cache_table.h"
#include "stackscan/linux/invariant.h"
#include "stackscan/linux/system.h"
#include "stackscan/stop/critical.h"

#include <string.h>

enum { SPANS_PER_STEP = 16 };

/* The units still to be swept. */
static uint32_t next_unit, end_unit;

void sweep_begin(struct heap_locked locked)
{
    INVARIANT(next_unit >= end_unit);
    cache_table_disown_spans(locked);
    memset(central.pool, 0, sizeof central.pool);
    central.epoch++;
    central.has_marks = heap.mark_meaning == MARKS_ARE_AGES;
    next_unit = 1;
    end_unit = heap_unit_count();
}

bool sweep_has_passed(uint32_t unit)
{
    return unit < next_unit || next_unit >= end_unit;
}

unsigned sweep_span(struct heap_locked locked, struct span *span)
{
    INVARIANT(span->epoch != central.epoch && !cache_with_token(locked, span->owner));
    central_count(-(int64_t)(span_merge_remote(span) * span->slot_size));
    unsigned free_slots = 0, reclaimed = 0;
    for (unsigned word = 0; word < span_word_count(span); word++) {
        struct slot_bits *bits = &span->bits[word];
        uint64_t garbage = span_garbage(span, word);
        if (heap.quarantined && garbage)
            garbage &= atomic_fetch_and(&span_quarantine_bits(span)[word], ~garbage);
        bits->free |= garbage;
        bits->marked = heap.mark_meaning == MARKS_ARE_AGES ? bits->marked & ~bits->free : 0;
        reclaimed += __builtin_popcountll(garbage);
        free_slots += __builtin_popcountll(bits->free);
    }
    if (reclaimed) {
        atomic_fetch_or(&span->flags, SPAN_STALE);
        if (span_has_flag(span, SPAN_SHELVES)) span_clear_tags(span);
        units_note_garbage((struct unit_run){span_first_unit(span), span_unit_count(span)});
    }
    central.reclaimed_bytes += reclaimed * span->slot_size;
    span->epoch = central.epoch;
    return free_slots;
}

bool sweep_some(struct heap_locked locked, uint32_t units)
{
    if (next_unit >= end_unit) return false;
    for (uint32_t freed = 0, swept = 0; freed < units && swept < SPANS_PER_STEP + units; swept++) {
        struct span *span = span_at_or_after(next_unit);
        if (!span || span_first_unit(span) >= end_unit) {
            next_unit = end_unit;
            break;
        }
        next_unit = span_first_unit(span) + span_unit_count(span);
        if (span->epoch == central.epoch) continue;
        unsigned free_slots = sweep_span(locked, span);
        if (free_slots == span->slot_count) freed += span_unit_count(span);
        central_give_span(locked, span, free_slots);
    }
    return true;
}

void sweep_all(struct heap_locked locked)
{
    while (sweep_some(locked, SPANS_PER_STEP)) continue;
}

static bool sweep_a_while(void)
{
    critical_enter();
    struct heap_locked locked = central_lock();
    bool has_more = sweep_some(locked, 4 * SPANS_PER_STEP);
    central_unlock(locked);
    critical_leave();
    return has_more;
}

void sweep_finish(void)
{
    while (sweep_a_while()) continue;
}

bool sweep_finish_before(uint64_t deadline)
{
    while (sweep_a_while())
        if (system_now() > deadline) return false;
    return true;
}

size_t sweep_allocated_bytes(void)
{
    int64_t bytes = atomic_load(&central.net_allocated) - (int64_t)central.reclaimed_bytes;
    return bytes > 0 ? bytes : 0;
}

/* The descriptors in a gap are left as they are: nothing leads to them any more. */
static void free_gap(struct heap_locked locked, uint32_t first, uint32_t end)
{
    central_map_units(locked, (struct unit_run){first, end - first}, NULL);
    units_note_garbage((struct unit_run){first, end - first});
    units_release((struct unit_run){first, end - first}, true);
}

void sweep_selectively(struct heap_locked locked)
{
    size_t allocated = sweep_allocated_bytes(), reclaimed_before = central.reclaimed_bytes,
           kept = 0;
    while (next_unit < end_unit) {
        const uint8_t *found = memchr(heap.has_survivor + next_unit, true, end_unit - next_unit);
        uint32_t first = found ? found - heap.has_survivor : end_unit;
        free_gap(locked, next_unit, first);
        next_unit = first;
        if (!found) break;

        struct span *span = &heap.spans[first];
        next_unit += span_unit_count(span);
        unsigned free_slots = sweep_span(locked, span);
        kept += (span->slot_count - free_slots) * span->slot_size;
        central_give_span(locked, span, free_slots);
    }
    central.reclaimed_bytes = reclaimed_before + (allocated > kept ? allocated - kept : 0);
    units_decay();
}

void sweep_distrust_free_memory(struct heap_locked locked)
{
    (void)locked;
    for (uint32_t unit = 1, end = heap_unit_count(); unit < end; unit++) {
        struct span *span = &heap.spans[unit];
        if (heap.first_unit[unit] == unit && span->reciprocal && !span_has_flag(span, SPAN_STALE))
            atomic_fetch_or(&span->flags, SPAN_STALE);
    }
    units_make_dirty_stale();
}

void sweep_start_marks_afresh(struct heap_locked locked)
{
    (void)locked;
    INVARIANT(next_unit >= end_unit);
    for (struct span *span = span_at_or_after(1); central.has_marks && span;
         span = span_after(span))
        for (unsigned word = 0; word < span_word_count(span); word++) span->bits[word].marked = 0;
    if (heap_unit_count()) memset(heap.has_survivor, 0, heap_unit_count());
    heap.mark_meaning = MARKS_ARE_LIVE;
    central.has_marks = true;
}
