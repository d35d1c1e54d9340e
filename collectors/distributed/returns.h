/* Weight on its way back. It waits, by rank, for the next poll, and then travels in batches. Weight
 * only ever comes back, so no order of arrival can bring an entry to zero too soon. */
#pragma once
#include "collectors/distributed/node.h"

/* This makes no call of MPI or of the heap, so a finalizer may use it. */
void returns_add(houki_node *node, struct share share);

/* These are false, with an error, if some were not this rank's to take. Those change nothing. */
bool returns_send(houki_node *node);
bool returns_accept(houki_node *node, int rank, const uint64_t *words, size_t count);
