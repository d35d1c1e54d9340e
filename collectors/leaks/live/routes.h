/* The path from a root to each group's typical block. With the world stopped.
 *
 * A route is that path without its long repeats. When a pointer is like two before it, the route
 * goes back to the second of those, which leads to the same type. So the command sees that there is
 * a loop, and can still follow the types through it. Routes share their beginnings, and each block
 * is passed once however many lead through it. */
#pragma once
#include "collectors/leaks/live/groups.h"

/* Sets the holder and the route of each group whose trace is wanted. False without memory. */
bool routes_find(struct groups *groups, const struct live_graph *graph,
                 bool (*is_wanted)(uint32_t trace));

void routes_clear(void);
