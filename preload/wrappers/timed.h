/* For calls with a timeout of which the kernel keeps no record. Their start is noted, so that one
 * which a stop interrupts can go on for just the rest (see stackscan/resume/resume.h). */
#pragma once
#include "stackscan/linux/system.h"
#include "stackscan/resume/resume.h"

/* The coarse clock never needs a system call; it lags by
 * up to a tick, which is added so that no wait ends early. */
static inline void timed_note_start(const void *frame, bool may_time_out)
{
    const uint64_t longest_tick = 10 * MILLISECOND;
    struct timespec now;
    if (may_time_out && !system_is_confined && !clock_gettime(CLOCK_MONOTONIC_COARSE, &now))
        resume_wait_begins(frame, now.tv_sec * SECOND + now.tv_nsec + longest_tick);
}

#define TIMED(may_time_out, call)                                   \
    ({                                                              \
        timed_note_start(__builtin_frame_address(0), may_time_out); \
        typeof(call) timed_result = (call);                         \
        resume_wait_ended();                                        \
        timed_result;                                               \
    })
