/* The pause only marks. Allocation then sweeps as far as it needs to, just before it uses the
 * memory. */
#include "collectors/collector.h"

static enum obstacle collect(struct cycle *cycle)
{
    enum obstacle obstacle = cycle_stop(cycle);
    if (obstacle) return obstacle;

    obstacle = cycle_mark(cycle);
    if (!obstacle) cycle_begin_sweep(cycle);
    cycle_resume(cycle);
    return obstacle;
}

const struct collector lazy_collector = {"lazy", collect};
