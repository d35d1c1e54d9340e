/* Blocks that count as live whatever points to them. */
#pragma once
#include "collectors/mark/marker.h"

/* Pins the block that contains the address, if any. Outside critical sections. */
void pins_add(const void *address);

/* For a block just allocated: its slot may have been pinned for an earlier one. A pin that is not
 * removed only keeps a block too many. */
void pins_remove(const void *block);

/* With the world stopped. */
void pins_mark(struct marker *marker);
