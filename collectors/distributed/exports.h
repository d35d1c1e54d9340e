/* The export table. An entry keeps an object, as a root of local collections, or is an indirection.
 * It goes when all its weight has come back. */
#pragma once
#include "collectors/distributed/node.h"

/* These two return an entry's address. A new one has no weight yet. */
uint64_t exports_add_object(houki_node *node, houki_value object);
uint64_t exports_add_indirection(houki_node *node, struct share share);

/* The owner of an entry needs nobody's leave to add weight to it. */
struct share exports_issue(houki_node *node, uint64_t address);

/* False, with nothing changed, if there is no such entry or it has less weight. */
bool exports_take_back(houki_node *node, uint64_t address, uint64_t weight);

bool exports_have(houki_node *node, uint64_t address);

/* NULL if there is no such entry, or it has been swept. */
houki_value exports_object(houki_node *node, uint64_t address);

/* For a global collection. Marking returns the object, the first time. Sweeping lets go of the
 * objects that are not marked. Their entries stay until the references, all of them garbage, have
 * been dropped. */
houki_value exports_mark(houki_node *node, uint64_t address);
void exports_sweep(houki_node *node);

void exports_release(houki_node *node);
