/* A library for Houki's use alone. It is loaded into a namespace of its own, with a second copy of
 * libc. So it shares no state with a copy that the program has or loads later, none of its imports
 * can be bound to the program's functions, and the program cannot find it. */
#pragma once
#include <link.h>

/* Call at start-up, outside malloc. NULL on failure, with the reason in `error`. */
const struct link_map *private_library_open(const char *name, const char **error);
