/* How `houki inspect` and a process talk. Both sides include this. They may be of different
 * releases, so nothing here may change its meaning.
 *
 *   1. The process shows a sign: an inaccessible mapping, whose address and size can be read in
 *      /proc/PID/maps. A process without one is never signalled.
 *   2. The command sends a request to one thread, with the stop signal. No program can block or
 *      handle that. A thread that is busy inside Houki puts it off, and the command asks
 *      again until it is answered.
 *   3. The thread takes a snapshot, and goes on. The snapshot's child names itself after the
 *      request, and makes a pipe.
 *   4. The command opens that pipe through /proc/CHILD/fd. So it is the kernel that decides who
 *      gets an answer: root, or the same user if the process has not changed its user.
 *   5. The child writes lines: an empty one, percentages while it works, and then a report.
 *   6. When the child has ended, another request has the process wait for it. */
#pragma once
#include <stdint.h>

/* A request claims to come from a timer, as a stop does. `si_timerid` says what it is, and
 * `si_value` when the command began, in nanoseconds of the real-time clock, made even. */
enum { INSPECTION_SIGNAL = 33, INSPECTION_ASK = 0x686b6961, INSPECTION_END = 0x686b6965 };

/* `si_overrun` is 0, or tells which system call the thread was seen in, for one whose code does not
 * show that. It is the call's number, below a hash by which the thread knows that call again. */
enum { INSPECTION_CALL_NUMBERS = 1024 };

static inline int inspection_hint(long number, const long *arguments, uint64_t stack_pointer,
                                  uint64_t program_counter)
{
    const uint64_t odd = UINT64_C(0x9e3779b97f4a7c15);
    uint64_t hash = (stack_pointer * odd + program_counter) * odd;
    for (int i = 0; i < 6; i++) hash = (hash + arguments[i]) * odd;
    return (int)((hash >> 43 | 1) * INSPECTION_CALL_NUMBERS + number);
}

/* For how many seconds after that the command asks, and the process answers. */
enum { INSPECTION_PATIENCE = 10 };

/* The child's name, with the lower half of that time; and the end of its pipe to open. */
#define INSPECTION_CHILD_NAME "houki-%08x"
enum { INSPECTION_PIPE = 0 };

enum inspection_state {
    INSPECTION_READY,

    /* Why the latest request failed. Another may not. */
    INSPECTION_THREAD_NOT_STOPPED,
    INSPECTION_NO_PROC,
    INSPECTION_NO_CHILD,

    /* From here on, no request may be sent. */
    INSPECTION_FIRST_REFUSAL = 16,
    INSPECTION_OFF = INSPECTION_FIRST_REFUSAL,
    INSPECTION_SECCOMP,
    INSPECTION_SECOND_ALLOCATOR,
    INSPECTION_UNKNOWN_LIBC,

    INSPECTION_STATES = 32,
};

/* A sign lies at INSPECTION_SIGNS plus so many strides as its state, and INSPECTION_STATES more for
 * each seccomp filter that the process started with. That is between Houki's other memory and
 * executables. It has one page, and one more for each failure, counted round. */
#define INSPECTION_SIGNS UINT64_C(0x550068000000)
enum {
    INSPECTION_PAGE = 4096,
    INSPECTION_STRIDE = 16 * INSPECTION_PAGE,
    INSPECTION_MOST_FILTERS = 63,
    INSPECTION_MOST_PAGES = 8
};
