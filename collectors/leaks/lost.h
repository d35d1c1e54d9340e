/* Copies the unmarked blocks of this process's own, and the pointers between them, into a graph.
 * With the world stopped, after marking. */
#pragma once
#include "collectors/leaks/graph.h"
#include "stackscan/roots/pages.h"

void lost_blocks_copy(struct graph *graph, struct pages *pages);
