/* Follows a route through the program's types, and where they run out goes on without them. */
#pragma once
#include "tools/houki/report/paths/roots.h"
#include "tools/houki/report/paths/trail.h"

/* The trail refers to the route's hops. */
struct trail walk_route(const struct start *start, struct route route);
