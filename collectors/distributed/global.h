/* The global collection, for cycles across ranks. Rank 0 coordinates.
 *
 * 1. It tells every rank to stop, and each answers with the ordinary messages that it has sent to
 * each.
 * 2. It tells each how many to wait for, and gives it credit. What they carry counts as roots.
 * 3. Ranks mark from their own roots, leaving out their exports, and send the targets of the
 * references that they reach to the owners. Each such message takes some credit, and an idle rank
 * repays what it has.
 * 4. When all credit is back nothing is left to mark, and each rank sweeps its exports and resumes.
 *
 * An ordinary message from a rank that has resumed may come before that order. It just waits in the
 * inbox. */
#pragma once
#include "collectors/distributed/node.h"

void global_request(houki_node *node);

/* False, with an error, for a message that makes no sense. */
bool global_accept(houki_node *node, const struct packet *packet);

/* While the rank is stopped: sends what it can. */
void global_work(houki_node *node);
