#include "collectors/keep/table.h"

#include "stackscan/linux/system.h"

/* To add a keeper, write a file in this folder that defines NAME_keeper, and give it a line here.
 *
 * The quarantine comes first, since it tells the marker which words are worth queueing at all. A
 * pointer to a spared block counts like any other, so grace comes before finalizers are judged. The
 * sizes that the program hides come after, or no block of such a size would ever be finalized. */
// clang-format off
#define KEEPERS(each) \
    each(quarantine) \
    each(remapped) \
    each(pins) \
    each(rules) \
    each(known_blocks) \
    each(grace) \
    each(finalizers) \
    each(hidden_sizes) \
    each(one_based) \
    each(root_regions)
// clang-format on

#define DECLARATION(name) extern const struct keeper name##_keeper;
KEEPERS(DECLARATION)

#define ENTRY(name) &name##_keeper,
static const struct keeper *const keepers[] = {KEEPERS(ENTRY)};
enum { KEEPER_COUNT = sizeof keepers / sizeof(const struct keeper *) };

/* Where each keeper's part of the latest snapshot's room begins. */
static size_t offsets[KEEPER_COUNT];

void keep_begin_marking(struct marker *marker, bool is_requested)
{
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->begin_marking) keepers[i]->begin_marking(marker, is_requested);
}

void keep_queue_roots(const struct root_scan *scan)
{
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->queue_roots && (keepers[i]->counts_in_reports || !scan->is_for_report))
            keepers[i]->queue_roots(scan);
}

void keep_queue_from_root(struct marker *marker, const struct root *root)
{
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->queue_from_root) keepers[i]->queue_from_root(marker, root);
}

bool keep_queue_more(struct marker *marker, unsigned *rounds)
{
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->queue_more && keepers[i]->queue_more(marker, rounds)) return true;
    return false;
}

enum keep_decision keep_unmarked(const struct world *world, uint64_t deadline)
{
    enum keep_decision decision = KEEP_DECIDED;
    for (int i = 0; i < KEEPER_COUNT && decision == KEEP_DECIDED; i++)
        if (keepers[i]->keep_unmarked) decision = keepers[i]->keep_unmarked(world, deadline);
    return decision;
}

size_t keep_unmarked_bytes(void)
{
    size_t bytes = 0;
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->unmarked_bytes) bytes += keepers[i]->unmarked_bytes();
    return bytes;
}

size_t keep_snapshot_size(struct heap_locked locked)
{
    size_t size = 0;
    for (int i = 0; i < KEEPER_COUNT; i++) {
        offsets[i] = size;
        if (keepers[i]->snapshot_size) size += round_up(keepers[i]->snapshot_size(locked), GRANULE);
    }
    return size;
}

void keep_snapshot_write(void *room)
{
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->snapshot_write) keepers[i]->snapshot_write((char *)room + offsets[i]);
}

bool keep_snapshot_read(const void *room)
{
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->snapshot_read &&
            !keepers[i]->snapshot_read((const char *)room + offsets[i]))
            return false;
    return true;
}

void keep_before_sweep(void)
{
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->before_sweep) keepers[i]->before_sweep();
}

void keep_after_cycle(void)
{
    for (int i = 0; i < KEEPER_COUNT; i++)
        if (keepers[i]->after_cycle) keepers[i]->after_cycle();
}
