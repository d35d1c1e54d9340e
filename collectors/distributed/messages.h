/* The program's own messages. One stays as it came until the program takes it, so polling never
 * allocates in the heap. */
#pragma once
#include "collectors/distributed/node.h"

/* Takes over the packet. False, with an error, if it is malformed. */
bool messages_accept(houki_node *node, struct packet *packet);

/* The target of each reference in the inbox. */
void messages_visit_targets(houki_node *node, void (*visit)(houki_node *node, uint64_t target));
