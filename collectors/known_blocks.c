#include "collectors/known_blocks.h"

#include "collectors/heap/caches.h"

struct pin_set known_blocks = PIN_SET_EMPTY;
atomic_bool known_blocks_may_exist;
bool known_blocks_are_listed;

void known_blocks_start(void)
{
    if (atomic_exchange(&known_blocks_may_exist, true)) return;
    critical_enter();
    struct heap_locked locked = central_lock();
    caches_end_fastest_malloc(locked);
    central_unlock(locked);
    critical_leave();
}

void known_blocks_mark(struct marker *marker)
{
    pin_set_mark(&known_blocks, marker, NULL);
}
