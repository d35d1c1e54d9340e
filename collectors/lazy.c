/* The pause only marks. Allocation then sweeps as far as it needs to, just before it uses the
 * memory. */
#include "collectors/cycle/collector.h"
#include "collectors/table.h"

static bool collect(struct cycle *cycle)
{
    if (!cycle_stop(cycle)) return true;
    if (cycle_mark(cycle)) cycle_begin_sweep(cycle, MARKS_ARE_LIVE);
    cycle_resume(cycle);
    return true;
}

const struct collector lazy_collector = {"lazy", DRIVEN_AT_ONCE, .step = collect};
