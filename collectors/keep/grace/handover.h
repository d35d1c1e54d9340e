/* A snapshot's child spares and watches blocks in its own copy of the process. This carries what it
 * did to the parent. Both ends need the world stopped. */
#pragma once
#include "collectors/keep/grace/accounts.h"
#include "collectors/keep/grace/hiding.h"
#include "collectors/keep/grace/sparing.h"

/* In the parent, before the fork. Returns the most bytes that the child may write. */
size_t handover_prepare(struct heap_locked locked);

/* In the child, after sparing_choose. */
void handover_write(void *room);

/* False if the child's list of garbage must not be used. */
bool handover_read(const void *room);
