#include "stackscan/linux/descriptor_copies.h"

#include "stackscan/linux/system.h"

#include <limits.h>

static _Atomic uint32_t holders;
static _Atomic int copied_process; /* a fork made without libc may have copied the count */

void descriptor_copies_begin(void)
{
    copied_process = system_process_id();
    holders++;
}

void descriptor_copies_end(void)
{
    if (!--holders) system_wake(&holders, INT_MAX);
}

void descriptor_copies_await(void)
{
    for (uint32_t count; (count = holders) && copied_process == system_process_id();)
        system_wait(&holders, count, 0);
}
