/* Routines to run for blocks that have become unreachable.
 *
 * When a marking is complete, the finalizers of all unmarked blocks become due at once, so cycles
 * need no order. Those blocks are then roots until their finalizers have run, and a later
 * collection reclaims them. A finalizer's context lives as long as its block does. */
#pragma once
#include "collectors/keep/finalizer_table.h"
#include "collectors/mark/marker.h"

/* For blocks that the caller holds. These do nothing inside a critical section. */
bool finalizers_add(struct finalizer finalizer); /* false without memory */
void finalizers_cancel(const void *block);
void finalizers_resize(const void *from, void *to, size_t size); /* the two may be the same */

/* Calls those that are due, with no lock held. */
void finalizers_run(void);

/* As roots: the blocks that are due; or with `all`, every block that has a finalizer. With the
 * world stopped. */
void finalizers_mark(struct marker *marker, bool all);
