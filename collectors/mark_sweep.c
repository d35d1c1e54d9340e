/* Marks and sweeps in one pause, so that garbage is free, and can go back to the system, as soon as
 * the program runs again. */
#include "collectors/collector.h"
#include "collectors/heap/sweep.h"

static enum obstacle collect(struct cycle *cycle)
{
    enum obstacle obstacle = cycle_stop(cycle);
    if (obstacle) return obstacle;

    obstacle = cycle_mark(cycle);
    if (!obstacle) {
        cycle_begin_sweep(cycle);
        sweep_all(cycle->locked);
    }
    cycle_resume(cycle);
    return obstacle;
}

const struct collector mark_sweep_collector = {"mark-sweep", collect};
