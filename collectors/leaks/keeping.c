#include "collectors/leaks/keeping.h"

#include "collectors/leaks/records.h"
#include "collectors/leaks/traces.h"
#include "collectors/pins.h"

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

void keeping_start(void)
{
    judged_count = 1;
}

bool keeping_note_block(const void *block, uint32_t trace)
{
    return !judged_count || !is_trace_kept(trace) || pin_set_add(&kept, block);
}

uint32_t keeping_next_trace(void)
{
    return judged_count;
}

bool keeping_judge_next(bool is_kept)
{
    bool *verdict = region_element(&verdicts, judged_count, sizeof *verdict);
    if (!verdict) return false;
    *verdict = is_kept;
    judged_count++;
    return true;
}

void keeping_mark(struct marker *marker)
{
    pin_set_mark(&kept, marker, is_block_kept);
}
