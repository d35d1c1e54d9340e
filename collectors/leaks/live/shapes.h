/* Tells which blocks are held in the same way, without knowing any type.
 *
 * A block's shape is its root and the offsets of the pointers on its path, with two things folded.
 * Many children of one trace are taken for the elements of an array, and their offsets ignored. And
 * a path that comes round to where it has been, as in a list or a tree, has the shape that it had
 * there. So a heap of any size has few shapes. */
#pragma once
#include "collectors/leaks/live/search.h"

/* Sets each block's `is_alike`, and its number in `shapes`. Shape 0 is for those that there was no
 * room to tell apart. The blocks still have their traces. False without memory. */
bool shapes_find(struct live_graph *graph, uint32_t *shapes);
