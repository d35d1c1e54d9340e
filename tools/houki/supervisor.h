/* Runs a program as a child, standing aside as far as it can: signals go to the program, and the
 * program's end is the command's. */
#pragma once
#include <stdbool.h>
#include <sys/types.h>

/* Launches it, and returns its id. If that fails, calls `clean_up` and exits with the same status.
 */
pid_t supervisor_start(char **arguments, void (*clean_up)(void));

/* Passes on signals for a tenth of a second, or until it ends. True, with its status, in that case.
 */
bool supervisor_wait(pid_t child, int *status);

/* Dies by the same signal, or returns the same exit status. */
int supervisor_end_as(int status);
