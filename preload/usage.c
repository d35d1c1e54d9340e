/* The calls of the malloc family that are about the whole heap. */
#include "collectors/heap/heap.h"
#include "collectors/heap/upkeep.h"
#include "collectors/heap/watcher.h"
#include "preload/fallback/fallback.h"
#include "preload/linking/export.h"
#include "preload/routing/routing.h"

#include <limits.h>
#include <malloc.h>
#include <pthread.h>
#include <stdio.h>

EXPORT int malloc_trim(size_t keep)
{
    bool has_trimmed = upkeep_trim(keep) > 0;
    has_trimmed |= watcher_tell();
    return fallback_trim() || has_trimmed;
}

/* No block has a mapping of its own, so everything counts as the arena. */
EXPORT struct mallinfo2 mallinfo2(void)
{
    struct heap_usage usage = heap_usage();
    size_t held = usage.span_bytes + usage.dirty_bytes, outside = route_fallback_bytes();
    return (struct mallinfo2){
        .arena = held + outside,
        .ordblks = usage.free_slots,
        .uordblks = usage.allocated_bytes + outside,
        .fordblks = held - usage.allocated_bytes,
        .keepcost = usage.dirty_bytes,
    };
}

static int clamped(size_t value)
{
    return value < INT_MAX ? (int)value : INT_MAX;
}

EXPORT struct mallinfo mallinfo(void)
{
    struct mallinfo2 usage = mallinfo2();
    return (struct mallinfo){
        .arena = clamped(usage.arena),
        .ordblks = clamped(usage.ordblks),
        .uordblks = clamped(usage.uordblks),
        .fordblks = clamped(usage.fordblks),
        .keepcost = clamped(usage.keepcost),
    };
}

/* glibc's would print with its arena locked, which a collection may need. Like that one, this is no
 * cancellation point. */
EXPORT void malloc_stats(void)
{
#define SIZES "system bytes     = %10zu\nin use bytes     = %10zu\n"
    struct mallinfo2 usage = mallinfo2();
    int state;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, &state);
    fprintf(stderr,
            "Arena 0:\n" SIZES "Total (incl. mmap):\n" SIZES
            "max mmap regions = %10zu\nmax mmap bytes   = %10zu\n",
            usage.arena, usage.uordblks, usage.arena, usage.uordblks, usage.hblks, usage.hblkhd);
    pthread_setcancelstate(state, NULL);
}
