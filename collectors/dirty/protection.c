#include "collectors/dirty/protection.h"

#include "collectors/heap/central.h"
#include "collectors/heap/space.h"
#include "stackscan/linux/invariant.h"
#include "stackscan/linux/lock.h"
#include "stackscan/linux/region.h"
#include "stackscan/linux/system.h"

#include <sys/mman.h>

enum state { OPEN, WATCHED, PINNED };

enum {
    USUAL_STACK = 8192,
    /* Each change of protection between neighbours is a mapping, of which a process gets 65,530.
     * Past this many, whole chunks are opened, so that the program keeps most for itself. */
    MOST_BOUNDARIES = 8192,
};

static struct lock lock;
static struct region table = {.limit = LARGEST_HEAP / UNIT};
static atomic_bool is_on;
static _Atomic uint64_t serial;
static _Atomic size_t least_stack = SIZE_MAX;
static long boundaries;

static uint8_t *states(void)
{
    return (uint8_t *)table.base;
}

static bool is_watched(uint32_t unit)
{
    return unit < table.size && states()[unit] == WATCHED;
}

static uintptr_t address_of(uint32_t unit)
{
    return (uintptr_t)heap.base + (size_t)unit * UNIT;
}

/* Protects a run of units that are all open, or opens one that is all watched. It keeps count of
 * the boundaries between the two, each of which costs the process a mapping. Unit 0 is never
 * watched. */
static bool change(uint32_t first, uint32_t end, enum state state)
{
    INVARIANT(lock_is_held(&lock) && signals_are_held());
    INVARIANT(first > 0 && first < end && end <= table.size);
    for (uint32_t unit = first; unit < end; unit++)
        INVARIANT(is_watched(unit) != (state == WATCHED));
    if (system_call(SYS_mprotect, address_of(first), (size_t)(end - first) * UNIT,
                    state == WATCHED ? PROT_READ : PROT_READ | PROT_WRITE))
        return false;
    bool watches = state == WATCHED;
    boundaries +=
        (is_watched(first - 1) == watches ? -1 : 1) + (is_watched(end) == watches ? -1 : 1);
    for (uint32_t unit = first; unit < end; unit++) states()[unit] = state;
    INVARIANT(boundaries >= 0);
    return true;
}

static bool open_watched(uint32_t first, uint32_t end)
{
    for (uint32_t stop; first < end && first < table.size; first = stop + 1) {
        for (stop = first; stop < end && is_watched(stop);) stop++;
        if (stop > first && !change(first, stop, OPEN)) return false;
    }
    return true;
}

/* Opening a part of a run needs a new mapping, which can fail. Opening whole runs needs none. */
static void open_units(uint32_t first, uint32_t end)
{
    bool is_fine = boundaries < MOST_BOUNDARIES
                       ? open_watched(first, end)
                       : open_watched(round_down(first, CHUNK_UNITS), round_up(end, CHUNK_UNITS));
    if (!is_fine) open_watched(0, UINT32_MAX);
}

static struct unit_run units_within(uintptr_t start, size_t size)
{
    size_t extent = heap_extent(), offset = start - (uintptr_t)heap.base;
    if (offset >= extent || !size) return (struct unit_run){0};
    size_t last = size < extent - offset ? offset + size - 1 : extent - 1;
    return (struct unit_run){offset / UNIT, last / UNIT - offset / UNIT + 1};
}

void protection_open(uintptr_t start, size_t size)
{
    protection_unwatch(units_within(start, size));
}

void protection_unwatch(struct unit_run run)
{
    lock_acquire(&lock);
    open_units(run.first, run.first + run.count);
    lock_release(&lock);
}

void protection_pin(uintptr_t start, size_t size)
{
    struct unit_run run = units_within(start, size);
    if (!run.count) return;
    lock_acquire(&lock);
    open_units(run.first, run.first + run.count);
    bool has_room = region_grow(&table, run.first + run.count);
    for (uint32_t i = 0; has_room && i < run.count; i++) states()[run.first + i] = PINNED;
    lock_release(&lock);
    if (!has_room) protection_end();
}

void protection_pin_rest(uintptr_t address)
{
    if (!heap_contains((void *)address)) return;
    struct slot slot = slot_containing((void *)address);
    protection_pin(address, slot_exists(slot)
                                ? (uintptr_t)slot_start(slot) + slot.span->slot_size - address
                                : 1);
}

void protection_pin_block(uintptr_t address)
{
    if (!heap_contains((void *)address)) return;
    struct slot slot = slot_containing((void *)address);
    protection_pin_rest(slot_exists(slot) ? (uintptr_t)slot_start(slot) : address);
}

void protection_allow_for_stack(uintptr_t pointer)
{
    size_t size =
        heap_contains((void *)pointer) ? span_containing((void *)pointer)->slot_size : SIZE_MAX;
    if (size >= least_stack) return;
    least_stack = size < USUAL_STACK ? size : USUAL_STACK;
    protection_end();
}

/* A new span whose blocks are large enough to be stacks must not be watched. Its units may still
 * be, from the span that had them before. */
static void open_if_like_a_stack(struct unit_run run, size_t slot_size)
{
    if (slot_size < least_stack || !is_on) return;
    uint64_t mask = system_mask_signals(SIG_SETMASK, UINT64_MAX);
    protection_unwatch(run);
    system_mask_signals(SIG_SETMASK, mask);
}

static bool may_watch(uint32_t unit)
{
    return states()[unit] == OPEN &&
           (least_stack == SIZE_MAX || heap.spans[heap.first_unit[unit]].slot_size < least_stack);
}

/* The end of the run of units from `first` that were written, and can all be treated alike. */
static uint32_t take_run(uint32_t first, uint32_t end, bool watches)
{
    uint32_t stop = first;
    lock_acquire(&lock);
    watches = watches && is_on && region_grow(&table, end);
    bool is_watchable = watches && may_watch(first);
    while (stop < end && !is_watched(stop) && (!watches || may_watch(stop) == is_watchable)) stop++;
    if (is_watchable && boundaries < MOST_BOUNDARIES) {
        serial++;
        /* A call that fails may have changed a part. */
        if (!change(first, stop, WATCHED))
            system_call(SYS_mprotect, address_of(first), (size_t)(stop - first) * UNIT,
                        PROT_READ | PROT_WRITE);
    }
    lock_release(&lock);
    return stop;
}

/* A unit that is opened after it was passed over here is found by the next call. */
void protection_take_written(struct unit_run run, bool watches, page_visitor *visit, void *context)
{
    for (uint32_t first = run.first, end = run.first + run.count; first < end;) {
        uint32_t stop = is_watched(first) ? first : take_run(first, end, watches);
        if (stop > first && visit) visit(address_of(first), address_of(stop), context);
        first = stop > first ? stop : first + 1;
    }
}

void protection_begin(void)
{
    INVARIANT(!boundaries);
    for (size_t unit = 0; unit < table.size; unit++) states()[unit] = OPEN;
    central.on_new_units = open_if_like_a_stack;
    is_on = true;
}

/* A thread that finds protection off gives the program its own signal mask back, which may block
 * SIGSEGV. A fault would then be fatal, so the pages are opened before the flag changes. */
void protection_end(void)
{
    lock_acquire(&lock);
    open_watched(0, UINT32_MAX);
    is_on = false;
    lock_release(&lock);
}

bool protection_is_on(void)
{
    return is_on;
}

uint64_t protection_serial(void)
{
    return serial;
}

/* The fork has ended protection, but another thread may have held the lock. */
void protection_after_fork_in_child(void)
{
    lock = (struct lock){0};
}
