/* The interface that every collector fills. ../table.h lists them. */
#pragma once
#include "collectors/cycle/cycle.h"

/* Who moves a cycle on after its first step. */
enum collector_driver {
    DRIVEN_AT_ONCE,       /* there is no second step */
    DRIVEN_BY_ALLOCATION, /* threads that allocate take the steps */
    DRIVEN_BY_HELPER,     /* a helper thread does, and they join in when it falls behind */
    DRIVEN_BY_CHILD,      /* a step only looks how far it has got, so they wait instead */
};

/* The functions run inside world_enter. */
struct collector {
    const char *name;
    enum collector_driver driver;
    const struct tracker *tracker; /* that it uses by default, if any */

    /* Does a bounded part of a cycle, and returns whether that was the last. A cycle that ends with
     * an obstacle has reclaimed nothing. */
    bool (*step)(struct cycle *cycle);

    /* Lets go of whatever it has under way or keeps between cycles, beside marks and the tracker.
     * May be NULL. */
    void (*forget)(bool is_forked_child);

    const struct tracker *spare_tracker; /* for a cycle in which the default cannot be armed */
};
