/* Finds every thread in /proc and has it park, until none is left running. */
#pragma once
#include "stackscan/stop/obstacle.h"

#include <stdbool.h>

struct roll_call {
    enum obstacle obstacle;
    bool is_worth_retrying; /* the missing thread may be waiting for one that has parked */
};

/* The thread table holds only the thread that wants the stop. `scout` is the id of the thread that
 * calls, if it is another one; otherwise 0. */
struct roll_call roll_call_take(int scout);
