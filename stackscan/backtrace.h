/* The calling thread's stack, less Houki's own frames at its top.
 *
 * libunwind takes microseconds a frame, far too long for every allocation. So the rule of each
 * instruction is kept once found, and ordinary frames are followed by those. A stack with any other
 * frame is left to libunwind. Call inside a critical section. */
#pragma once
#include "stackscan/locations.h"

/* Returns how many frames there were, innermost first. */
size_t backtrace_take(location *frames, size_t most);

/* The same by libunwind alone. */
size_t backtrace_take_slowly(location *frames, size_t most);

/* Frames in [start, end) are left out until the first that is not. */
void backtrace_skip_code(const void *start, const void *end);
bool backtrace_is_skipped(uintptr_t address);
