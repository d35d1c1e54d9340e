/* The import table: for each target, this rank's weight and the one reference object that stands
 * for it. The table does not keep that object, whose finalizer returns the weight. */
#pragma once
#include "collectors/distributed/node.h"

struct import {
    uint64_t target;
    const void *token; /* of the reference */
    struct share share;
};

/* The reference to a target, with no weight if it is new. NULL if the heap is full. */
houki_value imports_reference(houki_node *node, uint64_t target);

/* NULL, with an error, unless the value is one of this node's references. */
struct import *imports_find(houki_node *node, houki_value reference);
struct import *imports_find_token(houki_node *node, const void *token);

void import_merge(houki_node *node, struct import *import, struct share share);

/* Weight for a copy. This sends nothing. */
struct share import_split(houki_node *node, struct import *import);

void import_drop(houki_node *node, struct import *import);
void imports_release(houki_node *node);
