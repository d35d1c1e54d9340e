/* A snapshot's child spares and watches blocks in its own copy of the process. This carries what it
 * did to the parent. Both ends need the world stopped. */
#pragma once
#include "collectors/grace/accounts.h"
#include "collectors/grace/hiding.h"
#include "collectors/grace/sparing.h"

struct handover {
    struct grace_accounts accounts;
    struct hiding_signs signs;
    size_t count;
    struct choice choices[];
};

/* In the parent, before the fork. Returns the most bytes that the child may write. */
size_t handover_prepare(struct heap_locked locked);

/* In the child, after sparing_choose. */
void handover_write(struct handover *handover);

/* False if the child's list of garbage must not be used. */
bool handover_read(const struct handover *handover);
