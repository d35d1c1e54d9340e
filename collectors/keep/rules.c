#include "collectors/keep/rules.h"

#include "collectors/keep/keeper.h"
#include "collectors/keep/pins.h"
#include "collectors/records/records.h"
#include "collectors/records/stack_table.h"

static struct pin_set kept = PIN_SET_EMPTY;
static struct region verdicts = {.limit = MOST_TRACES};
static _Atomic uint32_t judged_count; /* 0 while nothing is kept */

/* Trace 0 stands for any stack that could not be recorded. */
static bool is_trace_kept(uint32_t trace)
{
    return !trace || trace >= judged_count || verdicts.base[trace];
}

static bool is_block_kept(struct slot slot)
{
    return is_trace_kept(records_read(slot).trace);
}

void keep_rules_start(void)
{
    judged_count = 1;
}

bool keep_rules_note_block(const void *block, uint32_t trace)
{
    return !judged_count || !is_trace_kept(trace) || pin_set_add(&kept, block);
}

uint32_t keep_rules_next_trace(void)
{
    return judged_count;
}

bool keep_rules_judge_next(bool is_kept)
{
    bool *verdict = region_element(&verdicts, judged_count, sizeof *verdict);
    if (!verdict) return false;
    *verdict = is_kept;
    judged_count++;
    return true;
}

static void queue_roots(const struct root_scan *scan)
{
    pin_set_mark(&kept, scan->marker, is_block_kept);
}

const struct keeper rules_keeper = {.counts_in_reports = true, .queue_roots = queue_roots};
