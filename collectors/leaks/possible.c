#include "collectors/leaks/possible.h"

#include "collectors/leaks/ledger.h"
#include "stackscan/roots/ended_threads.h"

static struct region end_pointers = {.limit = (size_t)64 << 30};
static size_t end_pointer_count;
static struct amount found;

/* The only address of an empty block is its start. Without memory, the block counts as held. */
static bool accepts_unless_at_end(uintptr_t address)
{
    if (!records_cover(address)) return false;
    struct slot slot = slot_containing((void *)address);
    size_t offset = address - (uintptr_t)slot_start(slot);
    if (!offset || slot_is_marked(slot) || offset < records_read(slot).size) return true;
    uintptr_t *room = region_element(&end_pointers, end_pointer_count, sizeof *room);
    if (!room) return true;
    *room = address;
    end_pointer_count++;
    return false;
}

void possible_put_off_end_pointers(struct marker *marker)
{
    end_pointer_count = 0;
    marker->accepts = accepts_unless_at_end;
}

static void count(struct block_record record, enum possible_kind kind, struct amount amount)
{
    if (!record.is_left_out && record.trace < ledger_count())
        amount_add(&ledger_tally(record.trace)->possible[kind], amount);
}

static void add_to_found(const void *block)
{
    struct block_record record = records_read(slot_containing(block));
    if (!record.is_left_out) amount_add(&found, (struct amount){record.size, 1});
}

void possible_follow_end_pointers(struct marker *marker)
{
    marker->accepts = records_cover;
    marker->observer = add_to_found;
    for (size_t i = 0; i < end_pointer_count; i++) {
        uintptr_t address = ((const uintptr_t *)end_pointers.base)[i];
        struct slot slot = slot_containing((void *)address);
        if (slot_is_marked(slot) || !slot_is_allocated(slot)) continue;
        found = (struct amount){0};
        marker_keep(marker, address);
        marker_drain(marker);
        count(records_read(slot), POSSIBLE_PAST_END, found);
    }
    marker->observer = NULL;
    region_shrink(&end_pointers, 0);
}

static void count_thread(const void *storage_vector)
{
    if (!heap_contains(storage_vector)) return;
    struct slot slot = slot_containing(storage_vector);
    if (!slot_exists(slot) || !slot_is_allocated(slot) || !slot_is_marked(slot)) return;
    struct block_record record = records_read(slot);
    count(record, POSSIBLE_UNJOINED_THREAD, (struct amount){record.size, 1});
}

void possible_count_unjoined_threads(void)
{
    ended_threads_each_unjoined(count_thread);
}
