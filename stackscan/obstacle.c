#include "stackscan/obstacle.h"

#include <errno.h>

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
        [OBSTACLE_SECCOMP] = "seccomp",
        [OBSTACLE_BAD_SETTING] = "bad_setting",
    };
    return names[obstacle];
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
