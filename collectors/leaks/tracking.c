#include "collectors/leaks/tracking.h"

#include "collectors/leaks/keeping.h"
#include "collectors/leaks/ledger.h"
#include "collectors/leaks/records.h"
#include "collectors/leaks/traces.h"
#include "collectors/leaks/watch.h"
#include "collectors/pins.h"
#include "stackscan/critical.h"
#include "stackscan/unwinder.h"

#include <string.h>

_Atomic unsigned tracking_depth;

uint32_t tracking_learn_trace(const struct frame_record *record)
{
    unsigned depth = tracking_depth;
    if (!depth) return 0;
    critical_enter();
    uint32_t trace = backtrace_take(record, depth, traces_intern);
    critical_leave();
    return trace;
}

__attribute__((noinline)) static uint32_t current_trace(void)
{
    uint32_t trace = tracking_trace(__builtin_frame_address(0));
    __asm__ volatile("" : "+r"(trace)); /* the frame must last until here */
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
    stack_memos_before_fork();
}

void tracking_after_fork(void)
{
    stack_memos_after_fork();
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
