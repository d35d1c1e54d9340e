/* What libc and libunwind allocate for Houki is held only by Houki's data, which is not a root. So
 * it goes to the fallback arena, where it is neither reclaimed nor reported. */
#pragma once
#include "stackscan/stop/helper_thread.h"

extern __thread unsigned own_work_depth __attribute__((visibility("hidden")));

/* In between, this thread's allocations are for Houki. These nest. */
void own_work_begin(void);
void own_work_end(void);

/* helper_thread_start, as such work. */
bool own_work_start_thread(struct helper_thread *helper);
