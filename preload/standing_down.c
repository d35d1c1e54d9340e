#include "preload/standing_down.h"

#include "collectors/collection.h"
#include "collectors/leaks/tracking.h"
#include "preload/claims.h"
#include "preload/ending.h"
#include "preload/fallback.h"
#include "preload/lifecycle.h"
#include "stackscan/linux/system.h"

static void stand_down(void *reason)
{
    collection_stand_down(*(enum obstacle *)reason);
}

void stand_down_for_io_uring(void)
{
    lifecycle_start();
    world_enter(stand_down, &(enum obstacle){OBSTACLE_IO_URING});
}

static void confine(void *unused)
{
    (void)unused;
    system_is_confined = true;
}

/* Walking a stack makes system calls, and starting jemalloc opens files. */
void stand_down_for_seccomp(void)
{
    lifecycle_start();
    if (system_is_confined || world_is_borrowed()) return;
    world_enter(stand_down, &(enum obstacle){OBSTACLE_SECCOMP});
    ending_write_everything_early();
    tracking_depth = 0;
    claims_release();
    fallback_start();
    if (!world_enter(confine, NULL)) confine(NULL);
}
