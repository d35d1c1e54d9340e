#include "collectors/leaks/recording.h"

#include "collectors/keep/pins.h"
#include "collectors/keep/rules.h"
#include "collectors/leaks/ledger.h"
#include "collectors/leaks/watch.h"
#include "collectors/records/records.h"
#include "collectors/records/stack_table.h"
#include "stackscan/frames/unwinder.h"
#include "stackscan/stop/critical.h"

#include <string.h>

_Atomic unsigned recording_depth;

uint32_t recording_learn_trace(const struct frame_record *record, enum allocator allocator)
{
    unsigned depth = recording_depth;
    if (!depth) return 0;
    critical_enter();
    uint32_t trace = backtrace_take(record, allocator, depth, stack_table_intern);
    critical_leave();
    return trace;
}

__attribute__((noinline)) static uint32_t current_trace(enum allocator allocator)
{
    uint32_t trace = recording_trace(__builtin_frame_address(0), allocator);
    __asm__ volatile("" : "+r"(trace)); /* the frame must last until here */
    return trace;
}

static void record(const void *block, uint32_t trace, size_t size)
{
    critical_enter();
    records_write(block, trace, size);
    critical_leave();
}

void *recording_allocate(struct request request)
{
    uint32_t trace = current_trace(request.allocator);
    request.use = USE_ZEROED;
    void *block = allocation_take(request);
    if (!block) return NULL;
    record(block, trace, request.size);
    pins_remove(block);
    if (keep_rules_note_block(block, trace)) return block;
    allocation_free(block);
    return NULL;
}

void recording_correct_size(void *block, size_t size)
{
    record(block, records_read(slot_containing(block)).trace, size);
}

void recording_note_resize(void *block, size_t size, enum allocator allocator)
{
    size_t old_size = records_read(slot_containing(block)).size,
           usable = allocation_usable_size(block);
    if (size < old_size)
        memset((char *)block + size, 0, (old_size < usable ? old_size : usable) - size);
    uint32_t trace = current_trace(allocator);
    record(block, trace, size);
    keep_rules_note_block(block, trace);
}

void recording_note_garbage(void)
{
    if (recording_depth) ledger_note_garbage();
}

void recording_before_fork(void)
{
    unwinder_before_fork();
    locations_before_fork();
    stack_table_before_fork();
    stack_memos_before_fork();
}

void recording_after_fork(void)
{
    stack_memos_after_fork();
    stack_table_after_fork();
    locations_after_fork();
    unwinder_after_fork();
}

void recording_adopt(void)
{
    records_after_fork_in_child();
    ledger_forget();
    watch_after_fork_in_child();
}
