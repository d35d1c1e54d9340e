#include "collectors/leaks/ledger.h"

#include "collectors/records/stack_table.h"
#include "stackscan/linux/region.h"

#include <string.h>

struct events {
    struct amount amounts[LEAK_KINDS - LEAK_FIRST_EVENT];
};

static struct region tallies = {.limit = (size_t)64 << 30};
static struct region events = {.limit = MOST_TRACES * sizeof(struct events)};
static struct region histories = {.limit = (size_t)32 << 30, .is_shared = true};
static uint32_t count;

bool ledger_prepare(void)
{
    return region_grow(&histories, stack_table_count() * sizeof(struct history));
}

bool ledger_open(void)
{
    count = stack_table_count();
    region_shrink(&tallies, 0);
    if (!ledger_prepare() || !region_grow(&tallies, count * sizeof(struct tally))) count = 0;
    for (uint32_t trace = 0; trace < count && trace < events.size / sizeof(struct events); trace++)
        memcpy(&ledger_tally(trace)->lost[LEAK_FIRST_EVENT], (struct events *)events.base + trace,
               sizeof(struct events));
    return count;
}

uint32_t ledger_count(void)
{
    return count;
}

struct tally *ledger_tally(uint32_t trace)
{
    return (struct tally *)tallies.base + trace;
}

struct history *ledger_history(uint32_t trace)
{
    return (struct history *)histories.base + trace;
}

static bool has_grown(uint32_t trace)
{
    return ledger_tally(trace)->reachable.bytes > ledger_history(trace)->reachable_bytes;
}

bool ledger_is_growing(uint32_t trace)
{
    return ledger_history(trace)->growing_reports && has_grown(trace);
}

static uint64_t excess(uint64_t now, uint64_t before)
{
    return now > before ? now - before : 0;
}

/* A block can turn from direct to indirect, or back, without being new. */
struct amount ledger_new(uint32_t trace, enum leak_kind kind)
{
    const struct amount *now = ledger_tally(trace)->lost, *before = ledger_history(trace)->reported;
    enum leak_kind other = kind == LEAK_DIRECT ? LEAK_INDIRECT : LEAK_DIRECT;
    struct amount known = before[kind];
    known.bytes += excess(before[other].bytes, now[other].bytes);
    known.blocks += excess(before[other].blocks, now[other].blocks);
    return (struct amount){excess(now[kind].bytes, known.bytes),
                           excess(now[kind].blocks, known.blocks)};
}

void ledger_close(void)
{
    for (uint32_t trace = 0; trace < count; trace++) {
        struct history *history = ledger_history(trace);
        const struct tally *tally = ledger_tally(trace);
        history->growing_reports = has_grown(trace) ? history->growing_reports + 1 : 0;
        history->reachable_bytes = tally->reachable.bytes;
        for (int kind = 0; kind < LEAK_KINDS; kind++) history->reported[kind] = tally->lost[kind];
    }
    region_shrink(&tallies, 0);
    count = 0;
}

void ledger_note_event(struct block_record record, enum leak_kind kind)
{
    struct events *entry = region_element(&events, record.trace, sizeof *entry);
    if (entry)
        amount_add(&entry->amounts[kind - LEAK_FIRST_EVENT], (struct amount){record.size, 1});
}

void ledger_note_garbage(void)
{
    for (struct slot slot = slot_next_unmarked((struct slot){0}); slot.span;
         slot = slot_next_unmarked(slot)) {
        struct block_record record = records_read(slot);
        if (!record.is_left_out) ledger_note_event(record, LEAK_RECLAIMED);
    }
}

void ledger_forget_events(void)
{
    region_shrink(&events, 0);
}

void ledger_forget(void)
{
    region_shrink(&histories, 0);
    ledger_forget_events();
}
