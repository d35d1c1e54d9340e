/* A plug-in with places to keep pointers in. It exports one `struct keeper`, named "keeper". */
#pragma once
#include "tests/programs/kit/churn.h"

#include <pthread.h>

struct keeper {
    /* MANY slots each. */
    void **globals;
    void **constructed; /* canaries, which the destructor checks too */
    void **(*thread_slots)(void);
    void **(*new_slots)(void);

    /* These are called from the plug-in, and so in its namespace and with its RUNPATH. */
    void *(*load)(const char *name);
    void *(*run_in_thread)(void *(*run)(void *), void *argument);
};
