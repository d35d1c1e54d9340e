/* A word that points to a lost block is evidence only if it cannot be an accident. So it must point
 * to the block's very start, and two kinds of accident are ruled out:
 *
 *   - A stale copy in a dead part of a stack comes back to life in a new frame, or another process
 *     writes the same address to shared memory. While there is a copy in either, the block is
 *     "shadowed", and only its use counts.
 *   - A pointer to a neighbour has its low bits cleared by a mask, or its low byte replaced by a
 *     flag or a character in the same place. The slots that this could lead to are "fillers", which
 *     the program never gets. */
#include "collectors/leaks/watch.h"

#include "collectors/cycle/collection.h"
#include "collectors/heap/digest.h"
#include "collectors/heap/space.h"
#include "collectors/heap/sweep.h"
#include "collectors/keep/finalizers.h"
#include "collectors/leaks/recording.h"
#include "stackscan/stop/critical.h"

#include <sys/mman.h>

enum state { UNWATCHED, WATCHED, SHADOWED, HAS_TESTIFIED };

/* One for each granule of the heap; a block's is that of its first. */
struct entry {
    uint32_t state : 2;
    uint32_t digest : 30;
};

static struct region table = {.limit = LARGEST_HEAP / GRANULE * sizeof(struct entry)};
static struct watch_totals totals;
static size_t least_bytes;
static _Atomic size_t allocated_bytes, next_look, cost_of_a_look;

/* The table grows only with the world stopped. NULL for a block beyond it, which is unwatched. */
static struct entry *entry_of(const void *block)
{
    size_t granule = ((const char *)block - heap.base) / GRANULE;
    return granule < table.size / sizeof(struct entry) ? (struct entry *)table.base + granule
                                                       : NULL;
}

static bool is_watching(const struct entry *entry)
{
    return entry && (entry->state == WATCHED || entry->state == SHADOWED);
}

static void testify(struct slot slot, enum leak_kind kind)
{
    entry_of(slot_start(slot))->state = HAS_TESTIFIED;
    ledger_note_event(records_read(slot), kind);
}

/* What is lost would be gone, so marking does not go through it. */
static bool accepts_from_roots(uintptr_t word)
{
    struct slot slot = slot_containing((void *)word);
    if (!slot_is_allocated(slot) || slot_is_easily_hit(slot)) return false;
    if (entry_of(slot_start(slot))->state != WATCHED || slot_is_marked(slot)) return true;
    if (word != (uintptr_t)slot_start(slot)) return false;
    testify(slot, LEAK_HELD_AGAIN);
    return true;
}

static bool accepts_from_shadows(uintptr_t word)
{
    return !slot_is_easily_hit(slot_containing((void *)word));
}

static uint32_t digest_of(struct slot slot, struct pages *pages)
{
    return slot_digest(slot, pages) >> 34;
}

static void judge_contents(struct slot slot, struct entry *entry, struct pages *pages)
{
    if (is_watching(entry)) {
        if (entry->digest != digest_of(slot, pages)) testify(slot, LEAK_CHANGED);
    } else if (entry->state == UNWATCHED && !slot_is_marked(slot)) {
        *entry = (struct entry){SHADOWED, digest_of(slot, pages)};
        amount_add(&totals.watched, (struct amount){records_read(slot).size, 1});
    }
}

static void judge_shadow(struct slot slot, struct entry *entry, struct pages *pages)
{
    (void)pages;
    if (is_watching(entry)) entry->state = slot_is_marked(slot) ? SHADOWED : WATCHED;
}

static void each_block(void (*judge)(struct slot, struct entry *, struct pages *),
                       struct pages *pages)
{
    for (struct span *span = span_at_or_after(1); span; span = span_after(span))
        for (struct slot slot = {span, 0}; slot_exists(slot); slot.index++)
            if (slot_is_allocated(slot) && !slot_is_easily_hit(slot))
                judge(slot, entry_of(slot_start(slot)), pages);
}

static void mark_shadows(struct memory_view *view, struct marker *marker, bool of_shared_memory)
{
    marker->accepts = accepts_from_shadows;
    for (size_t i = 0; i < mappings_count(); i++) {
        const struct mapping *at = mappings_at(i);
        if (!of_shared_memory && at->dead_end)
            pages_each_written(&view->pages, at->kind, at->dead_start, at->dead_end,
                               marker_scan_pages, marker);
        if (of_shared_memory && mapping_is_shared(at) && mapping_can_hold_pointers(at) &&
            at->protection & PROT_READ && !region_first_within(at->start, at->end))
            pages_each_written(&view->pages, at->kind, at->start, at->end, marker_scan_pages,
                               marker);
    }
    marker_drain(marker);
}

static enum obstacle look(struct memory_view *view, void *argument)
{
    struct cycle *cycle = argument;
    struct marker *marker = cycle->marker;
    sweep_start_marks_afresh(cycle->locked);
    marker_begin(marker, &view->pages);
    mark_shadows(view, marker, true);
    marker->accepts = accepts_from_roots;
    finalizers_mark(marker, true);
    enum obstacle obstacle = cycle_scan_roots(view, cycle);
    if (obstacle) return obstacle;
    marker_drain(marker);
    cycle->live_bytes = marker->marked_bytes;
    each_block(judge_contents, &view->pages);

    mark_shadows(view, marker, false);
    marker->marked_bytes = cycle->live_bytes;
    each_block(judge_shadow, &view->pages);
    totals.looks++;
    return OBSTACLE_NONE;
}

static enum obstacle look_with(struct cycle *cycle)
{
    if (!marker_prepare(cycle->marker) ||
        !region_grow(&table, heap_extent() / GRANULE * sizeof(struct entry)))
        return OBSTACLE_NO_MEMORY;
    return memory_view_run(&cycle->world, look, cycle);
}

enum obstacle watch_look(const struct world *world)
{
    static struct marker marker = {.stack.limit = (size_t)64 << 30};
    enum obstacle obstacle = look_with(&(struct cycle){.marker = &marker, .world = *world});
    marker_end(&marker);
    return obstacle;
}

static bool collect(struct cycle *cycle)
{
    if (!cycle_stop(cycle)) return true;
    cycle->obstacle = look_with(cycle);
    cycle->has_condemned = !cycle->obstacle;
    cycle->allocated_bytes = sweep_allocated_bytes();
    cost_of_a_look = cycle->allocated_bytes + cycle->root_bytes;
    cycle_resume(cycle);
    return true;
}

const struct collector watching_collector = {"watching", DRIVEN_AT_ONCE, .step = collect};

void watch_start(size_t least_interval)
{
    least_bytes = least_interval;
}

/* All allocation counts, not just growth. A program that allocates little is looked at sooner. */
static void look_if_due(size_t size)
{
    enum { FIRST_INTERVAL = 1024, SHARE_OF_SO_FAR = 8, SHARE_OF_COST = 4 };
    size_t total = atomic_fetch_add(&allocated_bytes, size) + size, due = next_look;
    if (total < due) return;
    size_t usual = cost_of_a_look / SHARE_OF_COST, early = FIRST_INTERVAL + total / SHARE_OF_SO_FAR;
    if (usual < least_bytes) usual = least_bytes;
    if (atomic_compare_exchange_strong(&next_look, &due, total + (early < usual ? early : usual)) &&
        due)
        collection_run();
}

void *watch_allocate(struct request request)
{
    look_if_due(request.size + GRANULE);
    for (;;) {
        void *block = recording_allocate(request);
        if (!block || !slot_is_easily_hit(slot_containing(block))) return block;
    }
}

void watch_note_use(const void *block, enum leak_kind kind)
{
    if (critical.is_inside) return;
    critical_enter();
    struct entry *entry = entry_of(block);
    if (is_watching(entry)) {
        struct heap_locked locked = central_lock();
        testify(slot_containing(block), kind);
        central_unlock(locked);
    }
    if (entry && entry->state != UNWATCHED && kind == LEAK_FREED) entry->state = UNWATCHED;
    critical_leave();
}

struct watch_totals watch_totals(void)
{
    return totals;
}

void watch_after_fork_in_child(void)
{
    totals = (struct watch_totals){0};
}
