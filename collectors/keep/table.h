/* Every reason to keep a block that no root leads to. Each function here calls the hook of the same
 * name (see keeper.h) in all keepers, in the order of the table in table.c. */
#pragma once
#include "collectors/keep/keeper.h"

void keep_begin_marking(struct marker *marker, bool is_requested);
void keep_queue_roots(const struct root_scan *scan);
void keep_queue_from_root(struct marker *marker, const struct root *root);

/* Call when the marker is idle, until it is false: then the marking is complete. */
bool keep_queue_more(struct marker *marker, unsigned *rounds);

enum keep_decision keep_unmarked(const struct world *world, uint64_t deadline);
size_t keep_unmarked_bytes(void);

size_t keep_snapshot_size(struct heap_locked locked);
void keep_snapshot_write(void *room);
bool keep_snapshot_read(const void *room);

void keep_before_sweep(void);
void keep_after_cycle(void);
