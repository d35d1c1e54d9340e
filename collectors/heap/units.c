#include "collectors/heap/units.h"

#include "collectors/heap/footprint.h"
#include "collectors/heap/huge_pages.h"
#include "collectors/heap/space.h"
#include "collectors/heap/watcher.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

/* One bit a unit. Dirty units are free, and stale or idle ones are dirty. Withheld units are
 * neither free nor in use. Due units are dirty or withheld, and wait for the watcher to be told. */
enum bitmap { FREE, HAD_GARBAGE, WITHHELD, DIRTY, STALE, IDLE, DUE, BITMAPS };
typedef uint64_t chunk[BITMAPS];

enum { HINTS = 32, ALWAYS_KEPT = 32 << 20 };

static struct region table = {.limit = LARGEST_HEAP / UNIT / CHUNK_UNITS * sizeof(chunk)};
static size_t used_units, dirty_units, due_dirty_units, reserve, lately_taken_units;
static bool holds_extent;

/* No run of more than i free units ends before hints[i]. The last stands for all longer runs. */
static uint32_t hints[HINTS];

static uint64_t *chunk_of(uint32_t unit)
{
    return ((chunk *)table.base)[unit / CHUNK_UNITS];
}

/* The first unit in [from, end) whose bit has the value, or `end`. */
static uint32_t next_with(enum bitmap bitmap, bool value, uint32_t from, uint32_t end)
{
    while (from < end) {
        uint64_t word = (value ? chunk_of(from)[bitmap] : ~chunk_of(from)[bitmap]) >> from % 64;
        from += word ? (uint32_t)__builtin_ctzll(word) : 64 - from % 64;
        if (word) break;
    }
    return from < end ? from : end;
}

/* Where the run of units whose bit has the value, and which ends at `end`, begins. */
static uint32_t start_of_run(enum bitmap bitmap, bool value, uint32_t end)
{
    while (end) {
        uint64_t *bits = chunk_of(end - 1), others = value ? ~bits[bitmap] : bits[bitmap];
        others <<= 63 - (end - 1) % 64;
        if (others) return end - __builtin_clzll(others);
        end -= (end - 1) % 64 + 1;
    }
    return 0;
}

/* Takes the run's bits in its first chunk off its front. */
static uint64_t split_off_chunk(struct unit_run *run)
{
    uint32_t offset = run->first % 64, count = run->count < 64 - offset ? run->count : 64 - offset;
    *run = (struct unit_run){run->first + count, run->count - count};
    return UINT64_MAX >> (64 - count) << offset;
}

static void lower_hints(uint32_t unit)
{
    for (int i = HINTS - 1; i >= 0; i--)
        if (hints[i] > unit) hints[i] = unit;
}

static uint32_t lowest_free_run(uint32_t count)
{
    uint32_t end = heap_unit_count(), short_count = count < HINTS ? count : HINTS;
    uint32_t *hint = &hints[short_count - 1];
    uint32_t first = *hint >= short_count ? *hint - short_count + 1 : 0;
    for (bool is_first_run = true; (first = next_with(FREE, true, first, end)) < end;) {
        uint32_t stop = next_with(FREE, false, first, end - first < count ? end : first + count);
        if (is_first_run) *hint = first;
        if (stop - first == count) return first;
        is_first_run &= stop - first < short_count;
        first = stop;
    }
    return 0;
}

static uint32_t align_unit(uint32_t unit, struct unit_shape shape)
{
    return unit + ((shape.phase - ((uintptr_t)heap.base / UNIT + unit)) & (shape.step - 1));
}

uint32_t units_find(struct unit_shape shape)
{
    uint32_t first = lowest_free_run(shape.count + shape.step - 1);
    return first ? align_unit(first, shape) : 0;
}

static bool grow_to(size_t wanted)
{
    uint32_t old_count = heap_unit_count();
    if (wanted <= old_count) return true;
    if (wanted > LARGEST_HEAP / UNIT) return false;
    uint32_t count = round_up(wanted, CHUNK_UNITS);
    if (!region_grow(&table, count / CHUNK_UNITS * sizeof(chunk)) || !space_grow(count))
        return false;
    for (uint32_t unit = old_count; unit < count; unit += CHUNK_UNITS)
        chunk_of(unit)[FREE] = unit ? UINT64_MAX : UINT64_MAX - 1;
    lower_hints(old_count);
    return true;
}

static bool is_within_limit(uint32_t count)
{
    return footprint_now() + (size_t)count * UNIT <= footprint_limit();
}

/* The heap has no address until it has its first units. */
uint32_t units_make_room(struct unit_shape shape)
{
    if (!is_within_limit(shape.count) || !grow_to(1)) return 0;
    uint32_t first = align_unit(start_of_run(FREE, true, heap_unit_count()), shape);
    return grow_to((size_t)first + shape.count) ? first : 0;
}

bool units_make_free(struct unit_run run)
{
    size_t end = (size_t)run.first + run.count;
    uint32_t mapped_end = end < heap_unit_count() ? end : heap_unit_count();
    return next_with(FREE, false, run.first, mapped_end) == mapped_end &&
           is_within_limit(run.count) && grow_to(end);
}

static void forget_contents(uint64_t *bits, uint64_t mask)
{
    dirty_units -= __builtin_popcountll(bits[DIRTY] & mask);
    due_dirty_units -= __builtin_popcountll(bits[DIRTY] & bits[DUE] & mask);
    for (int bitmap = DIRTY; bitmap < BITMAPS; bitmap++) bits[bitmap] &= ~mask;
}

static bool is_chunk_untouched(uint32_t unit)
{
    return !~chunk_of(unit)[FREE] && !chunk_of(unit)[DIRTY];
}

/* The untouched chunks at the end of a run, whole. */
static struct unit_run new_chunks_of(struct unit_run run)
{
    uint32_t end = round_up(run.first + run.count, CHUNK_UNITS), first = end;
    while (first > run.first && is_chunk_untouched(first - 1)) first -= CHUNK_UNITS;
    return (struct unit_run){first, end - first};
}

/* Dirty units that were too short for a request must not add to the most that the heap has held. */
static void keep_peak_down(void)
{
    enum { WORTH_A_CALL = 16 };
    static size_t most_units;
    if (used_units > most_units) most_units = used_units;
    if (used_units + dirty_units - due_dirty_units > most_units + WORTH_A_CALL + reserve / UNIT)
        units_trim((most_units - used_units) * UNIT + reserve);
}

bool units_take(struct unit_run run, enum density density, struct unit_history *history)
{
    if (!footprint_add((size_t)run.count * UNIT)) return false;
    footprint_note_peak();
    used_units += run.count;
    lately_taken_units += run.count;

    uint32_t taken = run.count;
    uint32_t end = run.first + run.count, dirty = next_with(DIRTY, true, run.first, end);
    history->dirty =
        (struct unit_run){dirty, dirty < end ? start_of_run(DIRTY, false, end) - dirty : 0};
    history->is_stale = next_with(STALE, true, run.first, end) < end;
    huge_pages_note_use(density, run.count - history->dirty.count, new_chunks_of(run));
    while (run.count) {
        uint64_t *bits = chunk_of(run.first), mask = split_off_chunk(&run);
        bits[FREE] &= ~mask;
        forget_contents(bits, mask);
    }
    if (history->dirty.count < taken) keep_peak_down();
    size_t room = footprint_limit() - footprint_now();
    if (units_dirty_bytes() > room) units_trim(room / 2);
    return true;
}

static uint64_t in_use(const uint64_t *bits)
{
    return ~(bits[FREE] | bits[WITHHELD]);
}

void units_release(struct unit_run run, bool is_stale)
{
    size_t count = 0;
    lower_hints(run.first);
    while (run.count) {
        uint64_t *bits = chunk_of(run.first), mask = split_off_chunk(&run) & in_use(bits);
        bits[FREE] |= mask;
        bits[DIRTY] |= mask;
        bits[STALE] |= is_stale ? mask : 0;
        count += __builtin_popcountll(mask);
    }
    used_units -= count;
    dirty_units += count;
    footprint_remove(count * UNIT);
}

void units_make_dirty_stale(void)
{
    for (uint32_t unit = 0; unit < heap_unit_count(); unit += CHUNK_UNITS)
        chunk_of(unit)[STALE] |= chunk_of(unit)[DIRTY];
}

void units_note_garbage(struct unit_run run)
{
    while (run.count) {
        uint64_t *bits = chunk_of(run.first);
        bits[HAD_GARBAGE] |= split_off_chunk(&run) & in_use(bits);
    }
}

/* The table does not shrink with the heap. */
bool units_had_garbage_at(const void *address)
{
    size_t unit = ((uintptr_t)address - (uintptr_t)heap.base) / UNIT;
    return unit / CHUNK_UNITS < table.size / sizeof(chunk) &&
           chunk_of(unit)[HAD_GARBAGE] >> unit % 64 & 1;
}

static void make_due(struct unit_run run)
{
    while (run.count) {
        uint64_t *bits = chunk_of(run.first), mask = split_off_chunk(&run);
        due_dirty_units += __builtin_popcountll(bits[DIRTY] & ~bits[DUE] & mask);
        bits[DUE] |= mask;
    }
}

static bool discard(struct unit_run run)
{
    if (watcher_find()) {
        make_due(run);
        return true;
    }
    if (!space_discard(run.first, run.count)) return false;
    while (run.count) {
        uint64_t *bits = chunk_of(run.first);
        forget_contents(bits, split_off_chunk(&run));
    }
    return true;
}

/* Addresses count too, under RLIMIT_AS. */
static void unmap_clean_end(void)
{
    uint32_t count = heap_unit_count();
    for (; count > CHUNK_UNITS; count -= CHUNK_UNITS)
        if (!is_chunk_untouched(count - 1)) break;
    if (count < heap_unit_count() && !holds_extent) space_shrink(count);
}

/* From the top down, since the lowest units are the next to be used. */
static void discard_highest(enum bitmap bitmap, size_t keep_units)
{
    size_t left = dirty_units;
    for (uint32_t end = heap_unit_count(); left > keep_units;) {
        end = start_of_run(bitmap, false, end);
        uint32_t count = end - start_of_run(bitmap, true, end);
        if (count > left - keep_units) count = left - keep_units;
        if (!count || !discard((struct unit_run){end - count, count})) break;
        end -= count;
        left -= count;
    }
    unmap_clean_end();
}

size_t units_trim(size_t keep)
{
    size_t before = units_dirty_bytes();
    discard_highest(DIRTY, keep / UNIT);
    return before - units_dirty_bytes();
}

void units_give_back(struct unit_run run)
{
    uint32_t end = run.first + run.count;
    if (end > heap_unit_count()) end = heap_unit_count();
    for (uint32_t first = run.first, stop; (first = next_with(DIRTY, true, first, end)) < end;
         first = stop) {
        stop = next_with(DIRTY, false, first, end);
        discard((struct unit_run){first, stop - first});
    }
    unmap_clean_end();
}

/* The reserve is kept only as far as it would soon be used, at the present pace. */
void units_discard_idle(void)
{
    enum { ROUNDS_AHEAD = 8 };
    size_t expected = ROUNDS_AHEAD * lately_taken_units;
    lately_taken_units = 0;
    discard_highest(IDLE, expected < reserve / UNIT ? expected : reserve / UNIT);
    for (uint32_t unit = 0; unit < heap_unit_count(); unit += CHUNK_UNITS)
        chunk_of(unit)[IDLE] = chunk_of(unit)[DIRTY];
}

/* A heap that has begun to shrink goes on giving back, until what it kept is being used again. */
void units_decay(void)
{
    static bool is_shrinking;
    size_t usual = units_used_bytes() > ALWAYS_KEPT ? units_used_bytes() : ALWAYS_KEPT;
    size_t kept = (dirty_units - due_dirty_units) * UNIT;
    is_shrinking &= kept >= usual / 2 + reserve;
    if (kept > (is_shrinking ? usual / 2 + MACHINE_HUGE_PAGE : usual) + reserve) {
        units_trim(usual / 2 + reserve + UNIT);
        is_shrinking = true;
    }
}

static void withhold(struct unit_run run)
{
    while (run.count) {
        uint64_t *bits = chunk_of(run.first), mask = split_off_chunk(&run);
        forget_contents(bits, mask);
        bits[FREE] &= ~mask;
        bits[WITHHELD] |= mask;
    }
}

void units_release_remapped(struct unit_run run)
{
    units_release(run, false);
    withhold(run);
    make_due(run);
}

struct departure units_begin_departure(void)
{
    uint32_t end = heap_unit_count(), first = next_with(DUE, true, 0, end);
    if (first == end) return (struct departure){0};
    bool is_remapped = next_with(FREE, false, first, first + 1) == first;
    end = next_with(FREE, is_remapped, first, next_with(DUE, false, first, end));
    struct departure departure = {{first, end - first}, is_remapped};
    withhold(departure.run);
    return departure;
}

/* Units that cannot be made plain stay out of use. */
bool units_end_departure(struct departure departure)
{
    struct unit_run run = departure.run;
    if (departure.is_remapped && !space_reset(run.first, run.count)) return false;
    bool is_clean = space_discard(run.first, run.count);
    if (!is_clean) dirty_units += run.count;
    lower_hints(run.first);
    while (run.count) {
        uint64_t *bits = chunk_of(run.first), mask = split_off_chunk(&run);
        bits[WITHHELD] &= ~mask;
        bits[FREE] |= mask;
        bits[DIRTY] |= is_clean ? 0 : mask;
        bits[STALE] |= is_clean ? 0 : mask;
    }
    unmap_clean_end();
    return is_clean;
}

void units_abandon_departure(struct departure departure)
{
    make_due(departure.run);
}

void units_set_reserve(size_t bytes)
{
    reserve = bytes;
}

void units_hold_extent(bool holds)
{
    holds_extent = holds;
}

bool unit_is_free(uint32_t unit)
{
    return ~in_use(chunk_of(unit)) >> unit % 64 & 1;
}

size_t units_used_bytes(void)
{
    return used_units * UNIT;
}

size_t units_dirty_bytes(void)
{
    return dirty_units * UNIT;
}
