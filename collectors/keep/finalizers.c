#include "collectors/keep/finalizers.h"

#include "collectors/heap/cache_table.h"
#include "collectors/keep/keeper.h"

/* Both under the heap's lock. The list may also name blocks that are no longer due. */
static struct finalizer_table table;
static struct region due = {.limit = (size_t)64 << 30};
static size_t due_count;
static uint16_t era;

static struct heap_locked lock(void)
{
    critical_enter();
    return central_lock();
}

static void unlock(struct heap_locked locked)
{
    central_unlock(locked);
    critical_leave();
}

static void make_due(struct finalizer *entry)
{
    void **place = region_element(&due, due_count, sizeof *place);
    if (!place) return;
    *place = entry->block;
    due_count++;
    entry->is_due = true;
}

static bool put(struct heap_locked locked, struct finalizer finalizer)
{
    if (heap_contains(finalizer.block))
        cache_table_mind_frees_in(locked, span_containing(finalizer.block));
    finalizer.is_due = false;
    finalizer.era = era;
    return finalizer_table_put(&table, finalizer);
}

bool finalizers_add(struct finalizer finalizer)
{
    if (critical.is_inside) return false;
    struct heap_locked locked = lock();
    bool is_added = put(locked, finalizer);
    central_unlock(locked);
    critical_leave_with(finalizer.block);
    return is_added;
}

void finalizers_cancel(const void *block)
{
    if (!table.count || critical.is_inside) return;
    struct heap_locked locked = lock();
    struct finalizer *entry = finalizer_table_find(&table, block);
    if (entry) finalizer_table_remove(&table, entry);
    unlock(locked);
}

/* Taking the old entry out leaves room for the new one. One whose pointer was cut off would be
 * given somebody else's memory. */
void finalizers_resize(const void *from, void *to, size_t size)
{
    if (!table.count || critical.is_inside) return;
    struct heap_locked locked = lock();
    struct finalizer *entry = finalizer_table_find(&table, from);
    if (entry) {
        struct finalizer moved = *entry;
        moved.block = to;
        finalizer_table_remove(&table, entry);
        if (!moved.offset || moved.offset < size) put(locked, moved);
    }
    unlock(locked);
}

/* From here on the caller's stack keeps the block and the context. */
static bool take_due(volatile struct finalizer *taken)
{
    struct heap_locked locked = lock();
    struct finalizer *entry = NULL;
    while (due_count && !(entry && entry->is_due))
        entry = finalizer_table_find(&table, ((void **)due.base)[--due_count]);
    bool is_taken = entry && entry->is_due;
    if (is_taken) {
        *taken = *entry;
        finalizer_table_remove(&table, entry);
    } else {
        region_shrink(&due, 0);
    }
    unlock(locked);
    return is_taken;
}

/* A finalizer may call this again, and only the stack it has used limits that. A count of the calls
 * would stay raised after a finalizer that threw an exception or jumped out. */
void finalizers_run(void)
{
    enum { MOST_NESTED_BYTES = 32 << 10 };
    static __thread uintptr_t outermost;
    uintptr_t frame = (uintptr_t)__builtin_frame_address(0);
    if (outermost > frame + MOST_NESTED_BYTES) return;
    if (outermost < frame) outermost = frame;
    volatile struct finalizer taken = {0};
    while (table.count && !critical.is_inside && take_due(&taken))
        taken.finalize(taken.block + taken.offset, taken.context);
    taken = (struct finalizer){0};
    if (outermost == frame) outermost = 0;
    machine_scrub(NULL);
}

static void keep(struct marker *marker, const struct finalizer *entry)
{
    marker_keep(marker, (uintptr_t)entry->block);
    marker_keep(marker, (uintptr_t)entry->context);
}

void finalizers_mark(struct marker *marker, bool all)
{
    for (size_t i = 0; (all || due_count) && i < table.capacity; i++)
        if (table.entries[i].block && (all || table.entries[i].is_due))
            keep(marker, &table.entries[i]);
}

/* Whatever is not in the heap is never reclaimed. */
static bool is_unmarked(const void *address)
{
    if (!heap_contains(address)) return false;
    struct slot slot = slot_containing(address);
    return slot_is_allocated(slot) && !slot_is_marked(slot);
}

static bool queue_contexts(struct marker *marker, bool of_all)
{
    bool has_queued = false;
    for (const struct finalizer *at = table.entries; at < table.entries + table.capacity; at++) {
        if (!is_unmarked(at->context) || (!of_all && is_unmarked(at->block))) continue;
        marker_keep(marker, (uintptr_t)at->context);
        has_queued = true;
    }
    return has_queued;
}

/* Keeping a block can mark others, so all are judged first. One that the list has no room for is
 * only kept. */
static bool queue_unreachable(struct marker *marker)
{
    bool has_queued = false;
    for (struct finalizer *at = table.entries; at < table.entries + table.capacity; at++)
        if (!at->is_due && is_unmarked(at->block)) make_due(at);
    for (const struct finalizer *at = table.entries; at < table.entries + table.capacity; at++) {
        if (!is_unmarked(at->block)) continue;
        keep(marker, at);
        has_queued = true;
    }
    return has_queued;
}

/* Each round follows one more context to a block with a context of its own, and looks at the whole
 * table. Where that would make a long pause, all contexts are kept. */
static bool queue_more(struct marker *marker, unsigned *rounds)
{
    enum { LEAST_ROUNDS = 8, MOST_LOOKS = 4 << 20 };
    if (!table.count) return false;
    bool is_too_long = ++*rounds > LEAST_ROUNDS + MOST_LOOKS / table.capacity;
    return queue_contexts(marker, is_too_long) || queue_unreachable(marker);
}

static void queue_roots(const struct root_scan *scan)
{
    finalizers_mark(scan->marker, scan->is_for_report);
}

/* What a snapshot's child has added to the list of those that are due. */
struct newly_due {
    size_t count;
    void *blocks[];
};

static size_t due_before_snapshot;

static size_t snapshot_size(struct heap_locked locked)
{
    (void)locked;
    era++;
    due_before_snapshot = due_count;
    return sizeof(struct newly_due) + table.count * sizeof(void *);
}

static void snapshot_write(void *room)
{
    struct newly_due *newly = room;
    for (size_t i = due_before_snapshot; i < due_count; i++)
        newly->blocks[newly->count++] = ((void **)due.base)[i];
}

/* A finalizer that was added since the fork has that era, and the child has not judged it. */
static bool snapshot_read(const void *room)
{
    const struct newly_due *newly = room;
    for (size_t i = 0; i < newly->count; i++) {
        struct finalizer *entry = finalizer_table_find(&table, newly->blocks[i]);
        if (entry && !entry->is_due && entry->era != era) make_due(entry);
    }
    return true;
}

const struct keeper finalizers_keeper = {
    .counts_in_reports = true,
    .queue_roots = queue_roots,
    .queue_more = queue_more,
    .snapshot_size = snapshot_size,
    .snapshot_write = snapshot_write,
    .snapshot_read = snapshot_read,
};
