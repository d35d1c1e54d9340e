#include "collectors/keep/known_blocks.h"

#include "collectors/heap/cache_table.h"
#include "collectors/keep/keeper.h"

struct pin_set known_blocks = PIN_SET_EMPTY;
atomic_bool known_blocks_may_exist;
bool known_blocks_are_listed;

void known_blocks_start(void)
{
    if (atomic_exchange(&known_blocks_may_exist, true)) return;
    critical_enter();
    struct heap_locked locked = central_lock();
    cache_table_end_fastest_malloc(locked);
    central_unlock(locked);
    critical_leave();
}

static void queue_roots(const struct root_scan *scan)
{
    if (!scan->is_for_report || !known_blocks_are_listed)
        pin_set_mark(&known_blocks, scan->marker, NULL);
}

const struct keeper known_blocks_keeper = {.counts_in_reports = true, .queue_roots = queue_roots};
