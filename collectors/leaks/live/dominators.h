/* What each group of blocks retains.
 *
 * A block dominates those that every path from a root reaches through it, itself included: they
 * would be lost with it. A group retains the blocks that any of its own dominates.
 *
 * Dominators are found by Georgiadis's Semi-NCA: semidominators as Lengauer and Tarjan find them,
 * and then a climb up the tree for each block. A plain climb is quadratic on a long list whose
 * items are also in a table, so this one has jump pointers. That makes it O(m log n) on any graph.
 * Nothing here recurses. */
#pragma once
#include "collectors/leaks/live/blocks.h"

/* Adds each group's bytes to its place in `sums`. Every block must be reachable from a rooted one.
 * It gives back the memory of the edges. False without memory. */
bool dominators_sum_retained(struct blocks *blocks, uint64_t *sums, uint32_t group_count);
