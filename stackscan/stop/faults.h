/* A net under code that reads the program's memory. For use with the world stopped, since it
 * borrows the handlers of SIGSEGV and SIGBUS. */
#pragma once
#include "stackscan/stop/world.h"

#include <signal.h>

/* Runs `work`, and abandons it if it touches memory that cannot be read. False in that case. */
bool faults_catch(const struct world *world, void (*work)(void *argument), void *argument);

/* Inside such work, or in a thread that it started: the same for a part of it. At most 16 at once.
 */
bool faults_guard(void (*work)(void *argument), void *argument);

/* For a signal that a borrowed handler took, but that was sent to the program. */
void faults_send_again(const siginfo_t *info);
