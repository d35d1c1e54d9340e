/* The handlers of SIGSEGV and SIGSYS while the heap is protected. They pass on to the program's
 * whatever is not Houki's own. Install and remove them with the world stopped. */
#pragma once
#include "stackscan/linux/system.h"
#include "stackscan/stop/world.h"

/* Also takes those two signals out of the masks of the program's handlers. */
void traps_install(const struct world *world);
void traps_remove(void);

/* Where the program's action for a signal is kept while a trap stands in for it; otherwise NULL.
 * For a thread that cannot be stopped meanwhile. */
struct signal_action *traps_action_of_program(int number);

/* Whether the program ignores SIGSYS, as nginx does. A program that it starts must inherit that, so
 * the traps have to go before its calls are let through unseen. It then has only one thread. */
bool traps_hide_ignoring(void);

/* Ends tracking in every thread. The traps call it before a call that needs that. */
extern void (*traps_end_tracking)(void);
