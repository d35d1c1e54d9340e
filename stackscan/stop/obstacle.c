#include "stackscan/stop/obstacle.h"

#include <errno.h>
#include <stddef.h>

const char *obstacle_name(enum obstacle obstacle)
{
    static const char names[OBSTACLE_COUNT][24] = {
        [OBSTACLE_NONE] = "none",
        [OBSTACLE_THREAD_NOT_STOPPED] = "thread_not_stopped",
        [OBSTACLE_NO_PROC] = "no_proc",
        [OBSTACLE_NO_DESCRIPTORS] = "no_descriptors",
        [OBSTACLE_NO_MEMORY] = "no_memory",
        [OBSTACLE_UNREADABLE_ROOT] = "unreadable_root",
        [OBSTACLE_IO_URING] = "io_uring",
        [OBSTACLE_KERNEL_AIO] = "kernel_aio",
        [OBSTACLE_EPOLL] = "epoll",
        [OBSTACLE_TIMERS] = "timers",
        [OBSTACLE_SECCOMP] = "seccomp",
        [OBSTACLE_UNKNOWN_LIBC] = "unknown_libc",
        [OBSTACLE_SECOND_ALLOCATOR] = "second_allocator",
        [OBSTACLE_BAD_SETTING] = "bad_setting",
    };
    return names[obstacle];
}

const char *obstacle_explanation(enum obstacle obstacle)
{
    switch (obstacle) {
    case OBSTACLE_NO_PROC: return "the program cannot see itself in /proc";
    case OBSTACLE_IO_URING: return "the program uses io_uring, which hides pointers";
    case OBSTACLE_KERNEL_AIO: return "the program uses the kernel's AIO, which hides pointers";
    case OBSTACLE_EPOLL: return "the program uses epoll, whose pointers this kernel does not show";
    case OBSTACLE_TIMERS: return "the program uses timers, whose values this kernel does not show";
    case OBSTACLE_SECCOMP: return "the program confines itself with a seccomp filter";
    case OBSTACLE_UNKNOWN_LIBC: return "threads cannot be stopped unnoticed with this C library";
    case OBSTACLE_SECOND_ALLOCATOR: return "the program has a second allocator";
    default: return NULL;
    }
}

bool obstacle_is_lasting(enum obstacle obstacle)
{
    return obstacle_explanation(obstacle) && !obstacle_is_passing(obstacle);
}

bool obstacle_is_passing(enum obstacle obstacle)
{
    return obstacle_is_requests(obstacle) || obstacle == OBSTACLE_EPOLL ||
           obstacle == OBSTACLE_TIMERS;
}

bool obstacle_is_requests(enum obstacle obstacle)
{
    return obstacle == OBSTACLE_IO_URING || obstacle == OBSTACLE_KERNEL_AIO;
}

enum obstacle obstacle_from_proc(int result)
{
    switch (-result) {
    case 0: return OBSTACLE_NONE;
    case EMFILE:
    case ENFILE: return OBSTACLE_NO_DESCRIPTORS;
    case ENOMEM: return OBSTACLE_NO_MEMORY;
    case ENOENT: return OBSTACLE_NO_PROC;
    default: return OBSTACLE_UNREADABLE_ROOT;
    }
}
