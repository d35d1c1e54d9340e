#include "collectors/heap/stalls.h"

#include "stackscan/linux/system.h"

#define SHORTEST_PAUSE MILLISECOND

struct stalls stalls;

static uint64_t now_if_allowed(void)
{
    return system_is_confined || system_has_programs_filter() ? 0 : system_now();
}

struct stall stall_begin(void)
{
    return (struct stall){now_if_allowed(), stalls.stopped};
}

uint64_t stall_end(struct stall stall)
{
    uint64_t now = stall.began_at ? now_if_allowed() : 0;
    uint64_t length = now ? now - stall.began_at : 0, stopped = stalls.stopped - stall.stopped;
    if (length < SHORTEST_PAUSE) return length;
    if (length > stopped) stalls.total += length - stopped;
    uint64_t longest = stalls.longest;
    while (length > longest && !atomic_compare_exchange_weak(&stalls.longest, &longest, length))
        continue;
    return length;
}
