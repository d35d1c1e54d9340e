/* Giving up collecting for good, when the program does something that hides pointers from Houki or
 * forbids the calls that it needs. It goes on as a plain allocator, in which free works normally.
 * Each way says so once, and ends any collection under way. */
#pragma once
#include "stackscan/stop/obstacle.h"

void stand_down_for(enum obstacle reason);

/* Call these before the program's call. They also write the last output, while that can be done. */
void stand_down_for_seccomp(void);
void stand_down_for_root(const char *path); /* if the program is going to lose /proc there */

/* Looks for the reasons that pass through no wrapper. Inside world_enter. */
void stand_down_if_needed(void);
