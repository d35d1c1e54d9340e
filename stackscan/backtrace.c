#include "stackscan/backtrace.h"

#include "stackscan/linux/system.h"
#include "stackscan/unwinder.h"

#include <link.h>

enum { LARGEST_FRAME = 8 << 20, NEARBY = 256 << 10 };
#define NOT_ORDINARY SIZE_MAX

static uintptr_t skipped_start, skipped_size;

/* Stack that is known to be there. Wrong unwind rules must not lead the walk anywhere else. */
static __thread struct {
    uintptr_t start, end;
} readable;

void backtrace_skip_code(const void *start, const void *end)
{
    skipped_start = (uintptr_t)start;
    skipped_size = (uintptr_t)end - skipped_start;
}

bool backtrace_is_skipped(uintptr_t address)
{
    return address - skipped_start < skipped_size;
}

static void make_readable_from(uintptr_t pointer)
{
    uintptr_t page = round_down(pointer, MACHINE_PAGE);
    if (readable.start - page <= NEARBY)
        while (readable.start > page && system_can_read((void *)(readable.start - 1)))
            readable.start -= MACHINE_PAGE;
    if (page >= readable.start && page < readable.end) return;
    readable.start = page;
    readable.end = page + MACHINE_PAGE;
}

__attribute__((noinline)) static bool step_further_up(struct frame *frame, struct frame_rule rule)
{
    while (readable.end - frame->stack_pointer < LARGEST_FRAME &&
           system_can_read((void *)readable.end)) {
        readable.end += MACHINE_PAGE;
        if (frame_step(frame, rule, readable.end)) return true;
    }
    return false;
}

static size_t follow_rules(struct frame frame, location *frames, size_t most)
{
    if (frame.stack_pointer - readable.start >= readable.end - readable.start)
        make_readable_from(frame.stack_pointer);
    for (size_t count = 0;;) {
        uintptr_t address = frame_address(&frame);
        const struct known_code *code = code_find(address);
        if (count || !backtrace_is_skipped(address))
            frames[count++] = code ? code->where : location_offset(address);
        if (!code || count == most) return count;
        if (frame_step(&frame, code->rule, readable.end)) {
            if (!frame.program_counter) return count;
        } else if (code->rule.kind == FRAME_OUTERMOST || code->rule.kind == FRAME_UNDESCRIBED) {
            return count;
        } else if (code->rule.kind == FRAME_UNKNOWN || code->rule.kind == FRAME_SIGNAL ||
                   !step_further_up(&frame, code->rule)) {
            return NOT_ORDINARY;
        }
    }
}

struct collected {
    location *frames;
    size_t count, most;
};

/* Past a frame without rules, libunwind only guesses. */
static bool collect(const struct unwound_frame *frame, void *argument)
{
    struct collected *collected = argument;
    const struct known_code *code = code_find(frame->address);
    if (collected->count || !backtrace_is_skipped(frame->address))
        collected->frames[collected->count++] =
            code ? code->where : location_offset(frame->address);
    return collected->count < collected->most && code && code->rule.kind != FRAME_UNDESCRIBED;
}

size_t backtrace_take_slowly(location *frames, size_t most)
{
    struct collected collected = {frames, 0, most};
    ucontext_t context = {0};
    machine_record_registers(&context);
    unwinder_walk(&context, collect, &collected);
    return collected.count;
}

/* The loader allocates before it maps a module, so its allocations are the time to look for
 * modules that have gone. That includes the ones that libc loads for itself. */
static bool is_in_loader(location where)
{
    static _Atomic uint32_t loader;
    if (!loader) loader = location_module(location_of((uintptr_t)_r_debug.r_brk));
    return location_module(where) == loader;
}

size_t backtrace_take(location *frames, size_t most)
{
    frames[0] = 0;
    size_t count = follow_rules(frame_here(), frames, most);
    if (count == NOT_ORDINARY) count = backtrace_take_slowly(frames, most);
    if (!count) count = frames[0] != 0; /* without libunwind, the caller is better than nothing */
    if (is_in_loader(frames[0])) locations_forget_unloaded();
    return count;
}
