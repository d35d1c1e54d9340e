/* The reasons why the process could not be seen whole, so that a collection was skipped. */
#pragma once
#include <stdbool.h>

enum obstacle {
    OBSTACLE_NONE,
    OBSTACLE_THREAD_NOT_STOPPED,
    OBSTACLE_NO_PROC,
    OBSTACLE_NO_DESCRIPTORS,
    OBSTACLE_NO_MEMORY,
    OBSTACLE_UNREADABLE_ROOT,
    OBSTACLE_IO_URING,   /* it holds pointers that nothing can read back */
    OBSTACLE_KERNEL_AIO, /* likewise */
    OBSTACLE_EPOLL,      /* it is in use, and this kernel does not show its data */
    OBSTACLE_TIMERS,     /* likewise */
    OBSTACLE_SECCOMP,
    OBSTACLE_UNKNOWN_LIBC,
    OBSTACLE_SECOND_ALLOCATOR,
    OBSTACLE_BAD_SETTING,
    OBSTACLE_COUNT
};

/* The name that statistics use. */
const char *obstacle_name(enum obstacle obstacle);

/* Whether it is a reason to stop collecting for good. */
bool obstacle_is_lasting(enum obstacle obstacle);

/* Whether it is a reason to stand down only while the program uses something. */
bool obstacle_is_passing(enum obstacle obstacle);

/* Whether it is that the kernel may hold requests of the program's. */
bool obstacle_is_requests(enum obstacle obstacle);

/* For a message, if it is lasting or passing; otherwise NULL. */
const char *obstacle_explanation(enum obstacle obstacle);

/* What it means that reading /proc gave this result, 0 or -errno. */
enum obstacle obstacle_from_proc(int result);
