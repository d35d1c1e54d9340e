/* Marks and sweeps in one pause, so that garbage is free, and can go back to the system, as soon as
 * the program runs again. */
#include "collectors/cycle/collector.h"
#include "collectors/heap/sweep.h"
#include "collectors/table.h"

static bool collect(struct cycle *cycle)
{
    if (!cycle_stop(cycle)) return true;
    if (cycle_mark(cycle)) {
        cycle_begin_sweep(cycle, MARKS_ARE_LIVE);
        sweep_all(cycle->locked);
    }
    cycle_resume(cycle);
    return true;
}

const struct collector mark_sweep_collector = {"mark-sweep", DRIVEN_AT_ONCE, .step = collect};
