#include "preload/fallback/own_work.h"

#include "collectors/heap/cache_table.h"

#include <errno.h>

__thread unsigned own_work_depth;

void own_work_begin(void)
{
    own_work_depth++;
    cache_avoid_fast_malloc();
}

void own_work_end(void)
{
    own_work_depth--;
    cache_allow_fast_malloc();
}

bool own_work_start_thread(struct helper_thread *helper)
{
    int saved_errno = errno;
    own_work_begin();
    bool has_started = helper_thread_start(helper);
    own_work_end();
    errno = saved_errno;
    return has_started;
}
