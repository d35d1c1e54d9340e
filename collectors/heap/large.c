#include "collectors/heap/large.h"

#include "collectors/heap/contents.h"
#include "collectors/heap/huge_pages.h"
#include "collectors/heap/space.h"
#include "collectors/heap/watcher.h"
#include "collectors/heap/zeroing.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

enum { LEAST_DENSE = 32 << 20 }; /* below this, the unused end of a huge page is a large share */

/* A process may make no call for a long time after a free, so a block this large goes back at once.
 * That ends when another is asked for, until a round passes without one. */
enum { LEAST_RETURNED = 1 << 20 };
static bool has_returned, is_reusing, was_asked_for;

void large_begin_round(struct heap_locked locked)
{
    (void)locked;
    if (!was_asked_for) has_returned = is_reusing = false;
    was_asked_for = false;
}

static uint32_t units_for(size_t size)
{
    return size / UNIT + 1;
}

bool large_is_being_filled(const struct span *span, size_t size)
{
    enum { MOST_GROWTH = 4 };
    return size >= LEAST_DENSE && size / MOST_GROWTH <= span->slot_size &&
           !span_has_flag(span, SPAN_REMAPPED) &&
           contents_look_filled(span->start, span->slot_size);
}

/* A block from malloc counts as dense where the system's setting would give it huge pages under any
 * allocator. */
static enum density density_of(size_t size, enum block_use use)
{
    if (size < LEAST_DENSE) return SPARSE;
    return use == USE_GROWING || (use != USE_ZEROED && huge_pages_are_default()) ? DENSE : SPARSE;
}

static struct large_block block_of(const struct span *span, struct unit_history history,
                                   enum block_use use)
{
    if (use != USE_ZEROED && use != USE_WIPED && !history.is_stale) history.dirty.count = 0;
    return (struct large_block){span->start, heap.base + (size_t)history.dirty.first * UNIT,
                                (size_t)history.dirty.count * UNIT};
}

struct large_block large_allocate(size_t size, size_t alignment, unsigned phase, enum block_use use)
{
    if (size >= LARGEST_HEAP) return (struct large_block){0};
    struct unit_shape shape = {units_for(size), alignment > UNIT ? alignment / UNIT : 1, phase};
    struct unit_history history;
    enum density density = density_of(size, use);
    struct heap_locked locked = central_lock();
    if (size >= LEAST_RETURNED) was_asked_for = true, is_reusing = has_returned;
    struct span *span = central_take_large(locked, shape, density, &history);
    central_unlock(locked);
    if (!span) return (struct large_block){0};

    central_count((int64_t)span->slot_size);
    return block_of(span, history, use);
}

void large_clear(struct large_block block)
{
    enum { MOST_WRITTEN = 32 << 20 };
    if (block.dirty_size > MOST_WRITTEN && !watcher_find() &&
        !system_call(SYS_madvise, block.dirty, block.dirty_size, MADV_DONTNEED))
        return;
    if (block.dirty_size) zeroing_clear(block.dirty, block.dirty_size);
}

bool large_free(void *block)
{
    struct heap_locked locked = central_lock();
    struct span *span = span_containing(block);
    bool is_valid = span_place(span) == SPAN_LARGE && span->start == block;
    if (is_valid) {
        central_count(-(int64_t)span->slot_size);
        span->bits[0] = (struct slot_bits){.free = 1};
        struct unit_run run = {span_first_unit(span), span_unit_count(span)};
        bool goes_back = span->slot_size > LEAST_RETURNED && !is_reusing;
        central_give_span(locked, span, 1);
        if (goes_back) units_give_back(run);
        has_returned |= goes_back;
    }
    central_unlock(locked);
    return is_valid;
}

void large_give_back(struct unit_run run)
{
    struct heap_locked locked = central_lock();
    units_give_back(run);
    central_unlock(locked);
}

static bool resize(struct heap_locked locked, struct span *span, uint32_t wanted,
                   enum density density, struct unit_history *history)
{
    uint32_t first = span_first_unit(span), count = span_unit_count(span);
    if (wanted > count) {
        struct unit_run extra = {first + count, wanted - count};
        if (!units_make_free(extra) || !units_take(extra, density, history)) return false;
        central_map_units(locked, extra, span);
    } else if (wanted < count) {
        struct unit_run spare = {first + wanted, count - wanted};
        if (span_has_flag(span, SPAN_REMAPPED)) return true;
        central_map_units(locked, spare, NULL);
        units_release(spare, false);
        units_decay();
    }
    central_count(((int64_t)wanted - count) * UNIT);
    span->slot_size = (size_t)wanted * UNIT;
    return true;
}

struct large_block large_resize(struct span *span, size_t size, enum block_use use)
{
    if (size >= LARGEST_HEAP) return (struct large_block){0};
    if (use == USE_GROWING && !large_is_being_filled(span, size)) use = USE_PLAIN;
    struct unit_history history = {0};
    enum density density = density_of(size, use);
    struct heap_locked locked = central_lock();
    bool is_resized = resize(locked, span, units_for(size), density, &history);
    central_unlock(locked);
    return is_resized ? block_of(span, history, use) : (struct large_block){0};
}
