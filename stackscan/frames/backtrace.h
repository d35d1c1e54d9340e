/* The calling thread's stack, less Houki's own frames at its top.
 *
 * libunwind takes microseconds a frame, far too long for every allocation. So the rule of each
 * instruction is kept once found, and ordinary frames are followed by those. A stack with any other
 * frame is left to libunwind. An ordinary stack is then remembered as a whole: see stack_memo.h. */
#pragma once
#include "stackscan/frames/stack_memo.h"

/* Stack that is known to be there. Wrong unwind rules must not lead a walk anywhere else. */
struct readable_stack {
    uintptr_t start, end;
};

extern __thread struct readable_stack backtrace_readable __attribute__((visibility("hidden")));

/* The label that backtrace_take has given to this stack and tag, or 0. Safe in a signal handler. */
static inline uint32_t backtrace_recognise(const struct frame_record *record, uint8_t tag)
{
    uintptr_t base = (uintptr_t)record;
    if (base < backtrace_readable.start || base >= backtrace_readable.end) return 0;
    return stack_memo_find(base, tag, backtrace_readable.end - base);
}

/* Walks from the caller of the record's function, and returns what `label` makes of the tag and the
 * frames, innermost first. `most` and `label` must be the same in every call. Inside a critical
 * section. */
uint32_t backtrace_take(const struct frame_record *record, uint8_t tag, size_t most,
                        uint32_t (*label)(uint8_t tag, const location *frames, size_t count));

/* By libunwind alone. Returns how many frames there were. Inside a critical section. */
size_t backtrace_take_slowly(location *frames, size_t most);

/* Frames in [start, end) are left out until the first that is not. */
void backtrace_skip_code(const void *start, const void *end);
bool backtrace_is_skipped(uintptr_t address);
