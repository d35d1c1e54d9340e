/* The functions of houki.h. */
#include "preload/houki.h"

#include "collectors/cycle/collection.h"
#include "collectors/cycle/statistics.h"
#include "collectors/heap/footprint.h"
#include "collectors/keep/finalizers.h"
#include "collectors/keep/grace/accounts.h"
#include "collectors/keep/grace/hiding.h"
#include "collectors/keep/pins.h"
#include "collectors/keep/root_regions.h"
#include "preload/fallback/fallback.h"
#include "preload/life/lifecycle.h"
#include "preload/output/report.h"
#include "preload/routing/routing.h"
#include "stackscan/linux/message.h"
#include "stackscan/linux/system.h"

#include <string.h>

/* What the last calls left on the stack would otherwise be in this function's frames. */
__attribute__((noinline)) static void collect(void)
{
    lifecycle_start();
    collection_run_as_requested();
}

void houki_collect(void)
{
    machine_scrub(NULL);
    collect();
    finalizers_run();
}

void houki_disable(void)
{
    lifecycle_start();
    collection_disable();
}

void houki_enable(void)
{
    if (!collection_enable()) message_print("houki_enable without houki_disable");
}

void houki_on_unreachable(void *block, void (*finalize)(void *block, void *context), void *context)
{
    if (!block) return;
    void *start = fallback_owns(block) ? block : allocation_start_of(block);
    if (!start)
        message_print("houki_on_unreachable(%p): not a block in use; ignoring it", block);
    else if (!finalize)
        finalizers_cancel(start);
    else if (!finalizers_add((struct finalizer){start, finalize, context,
                                                .offset = (char *)block - (char *)start}))
        message_print("houki_on_unreachable(%p): out of memory; ignoring it", block);
    machine_scrub(NULL);
}

void houki_run_finalizers(void)
{
    finalizers_run();
}

void *houki_malloc_near(const void *parent, size_t size)
{
    return route_allocate_near(parent, size);
}

void *houki_malloc_pointer_free(size_t size)
{
    struct request request = request_for(ALLOCATOR_houki_malloc_pointer_free, size, USE_PLAIN);
    request.is_pointer_free = true;
    return route_allocate(request);
}

void houki_add_roots(const void *start, size_t size)
{
    root_regions_declare(start, size);
}

void houki_remove_roots(const void *start, size_t size)
{
    if (!root_regions_withdraw(start, size))
        message_print("houki_remove_roots(%p, %zu): that range was not added", start, size);
}

void houki_ignore(const void *block)
{
    pins_add(block);
}

int houki_report(void)
{
    lifecycle_start();
    return report_is_wanted() ? report_now("request") : -1;
}

static void read_statistics(void *result)
{
    uint64_t reclaimed_bytes = statistics_reclaimed_bytes();
    *(struct houki_statistics *)result = (struct houki_statistics){
        .collections = statistics.collections,
        .skipped_collections = statistics_skipped(),
        .marked_bytes = statistics.marked_bytes,
        .reclaimed_bytes = reclaimed_bytes,
        .heap_bytes = footprint_now(),
        .peak_heap_bytes = footprint_peak(),
        .max_pause_ms = (double)statistics_longest_pause() / MILLISECOND,
        .total_pause_ms = (double)statistics_total_pause() / MILLISECOND,
        .is_collecting = collection_is_on(),
        .spared_bytes = grace_accounts.bytes,
        .hidden_blocks = hiding_block_count(),
    };
}

/* Where the world cannot be entered, nothing else changes them either. */
void houki_read_statistics(struct houki_statistics *result, size_t size)
{
    struct houki_statistics own;
    lifecycle_start();
    if (!world_enter(read_statistics, &own)) read_statistics(&own);
    memset(result, 0, size);
    memcpy(result, &own, size < sizeof own ? size : sizeof own);
}
