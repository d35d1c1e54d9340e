/* The signals that Houki acts on: the report signal, and those that would end the process before
 * its output is written. Faults are left alone, and so are the real-time signals. Houki's handler
 * stands in for the program's action, which the program can still set and read back. Safe in a
 * signal handler. */
#pragma once
#include <signal.h>

/* Call from the constructor. */
void own_signals_start(void);

/* Call after the program has changed a signal's action. */
void own_signals_renew(int number);

/* Call in the child of a fork, which may be a container's first process or that one's child. */
void own_signals_after_fork_in_child(void);

/* If an action read from the kernel is Houki's, turns it into the program's. Call before renewing.
 */
void own_signals_hide(int number, struct sigaction *action);

/* Gives the fatal signals back to the program for good. */
void own_signals_release(void);
