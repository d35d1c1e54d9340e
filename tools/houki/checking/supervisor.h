/* Runs a program as a child, standing aside as far as it can: signals go to the program, and the
 * program's end is the command's. It adopts the orphans below it, so that it can wait for them. */
#pragma once
#include "tools/houki/checking/descendants.h"

#include <stdbool.h>

struct supervisor {
    double patience;        /* in seconds: how long to wait for others once the program has ended */
    void (*clean_up)(void); /* called if the program cannot be launched */
    void (*on_end)(pid_t child, int status); /* for the program and for each orphan */

    pid_t program;
    bool has_ended;
    int status;                 /* of the program, as waitpid gives it */
    struct descendants running; /* what outlasted the wait */

    struct descendants strangers; /* those that this process had before */
    double ended_at;
    bool has_said_whom;
};

/* If the launch fails, exits with the same status. */
void supervisor_start(struct supervisor *supervisor, char **arguments);

/* Passes on signals for up to a tenth of a second. True once there is no more to wait for. */
bool supervisor_wait(struct supervisor *supervisor);

/* Waits for the program alone, and allocates nothing. */
void supervisor_give_up(struct supervisor *supervisor);

/* Dies by the same signal, or returns the same exit status. */
int supervisor_end_as(int status);
