/* Libraries that are known to hide their pointers, and telling their allocations by the address
 * that malloc returns to. What becomes of their blocks is in collectors/keep/known_blocks.h. */
#pragma once
#include <stdbool.h>

/* Looks among the modules that the process started with. */
void known_libraries_start(void);

/* Call before dlopen. The thread's allocations then take the slow path for as long as they are the
 * loader's, which makes some between mapping a library and running any of its code. */
void known_libraries_before_loading(void);

/* Call for every allocation that leaves the fastest paths. Safe in a signal handler. */
bool known_libraries_include(const void *caller);
