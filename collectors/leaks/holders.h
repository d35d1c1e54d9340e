/* For each growing stack in the ledger, finds the root that holds most of its blocks. This marks
 * the heap again, a root at a time. With the world stopped, no marks set, inside memory_view_run.
 */
#pragma once
#include "collectors/mark/memory_view.h"

enum obstacle holders_find(struct memory_view *view, struct marker *marker);
