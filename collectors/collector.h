/* The interface that every collector fills, and the table of them. */
#pragma once
#include "collectors/cycle.h"

struct collector {
    const char *name;

    /* One whole collection, inside world_enter. On an obstacle it reclaims nothing. */
    enum obstacle (*collect)(struct cycle *cycle);
};

extern const struct collector mark_sweep_collector, lazy_collector;

/* Ends with NULL. */
extern const struct collector *const collectors[];
