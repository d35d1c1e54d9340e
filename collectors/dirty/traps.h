/* The handlers of SIGSEGV and SIGSYS while the heap is protected. They pass on to the program's
 * whatever is not Houki's own. Install and remove them with the world stopped. */
#pragma once
#include "stackscan/world.h"

/* Also takes those two signals out of the masks of the program's handlers. */
void traps_install(const struct world *world);
void traps_remove(void);

/* Ends tracking in every thread. The traps call it before a call that needs that. */
extern void (*traps_end_tracking)(void);
