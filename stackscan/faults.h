/* A net under code that reads the program's memory. For use with the world stopped, since it
 * borrows the handlers of SIGSEGV and SIGBUS. */
#pragma once
#include "stackscan/world.h"

/* Runs `work`, and abandons it if it touches memory that cannot be read. False in that case. */
bool faults_catch(const struct world *world, void (*work)(void *argument), void *argument);
