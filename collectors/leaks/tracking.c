#include "collectors/leaks/tracking.h"

#include "collectors/leaks/keeping.h"
#include "collectors/leaks/ledger.h"
#include "collectors/leaks/records.h"
#include "collectors/leaks/traces.h"
#include "collectors/leaks/watch.h"
#include "collectors/pins.h"
#include "stackscan/backtrace.h"
#include "stackscan/critical.h"
#include "stackscan/unwinder.h"

#include <alloca.h>
#include <string.h>

_Atomic unsigned tracking_depth;

/* Never inlined, so that its array is below the stack pointer by the time there is a block. */
__attribute__((noinline)) static uint32_t current_trace(void)
{
    unsigned depth = tracking_depth;
    if (!depth) return 0;
    location *frames = alloca(depth * sizeof *frames);
    critical_enter();
    uint32_t trace = traces_intern(frames, backtrace_take(frames, depth));
    critical_leave();
    return trace;
}

static void record(const void *block, uint32_t trace, size_t size)
{
    critical_enter();
    records_write(block, trace, size);
    critical_leave();
}

void *tracking_allocate(struct request request)
{
    uint32_t trace = current_trace();
    request.use = USE_ZEROED;
    void *block = allocation_take(request);
    if (!block) return NULL;
    record(block, trace, request.size);
    pins_remove(block);
    if (keeping_note_block(block, trace)) return block;
    allocation_free(block);
    return NULL;
}

void tracking_correct_size(void *block, size_t size)
{
    record(block, records_read(slot_containing(block)).trace, size);
}

void tracking_note_resize(void *block, size_t size)
{
    size_t old_size = records_read(slot_containing(block)).size,
           usable = allocation_usable_size(block);
    if (size < old_size)
        memset((char *)block + size, 0, (old_size < usable ? old_size : usable) - size);
    uint32_t trace = current_trace();
    record(block, trace, size);
    keeping_note_block(block, trace);
}

void tracking_before_fork(void)
{
    unwinder_before_fork();
    locations_before_fork();
    traces_before_fork();
}

void tracking_after_fork(void)
{
    traces_after_fork();
    locations_after_fork();
    unwinder_after_fork();
}

void tracking_adopt(void)
{
    records_after_fork_in_child();
    ledger_forget();
    watch_after_fork_in_child();
}
