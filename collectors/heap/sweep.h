/* Turning unmarked slots into free ones.
 *
 * A sweep begins by taking every span from its owner and starting a new epoch. It then moves up
 * through the heap, as far as allocation needs or all at once. A span that someone frees into
 * meanwhile is swept out of turn. Not for signal handlers. */
#pragma once
#include "collectors/heap/central.h"

/* With the world stopped and marking complete. */
void sweep_begin(struct heap_locked locked);

/* Sweeps until `units` were freed, or for a short while. False if there was nothing left to do. */
bool sweep_some(struct heap_locked locked, uint32_t units);
void sweep_all(struct heap_locked locked);

/* A whole sweep, straight after sweep_begin, that visits only the spans with survivors and frees
 * the gaps between them wholesale. */
void sweep_selectively(struct heap_locked locked);

/* Finishes the sweep under way, if any, without holding the lock for long. */
void sweep_finish(void);
bool sweep_finish_before(uint64_t deadline);

/* Sweeps one span, and returns its free slots. The caller finds it a place. */
unsigned sweep_span(struct heap_locked locked, struct span *span);

bool sweep_has_passed(uint32_t unit);

/* Before a marking, with no sweep under way: clears any marks that were left, as ages or by a
 * marking that did not lead to a sweep. */
void sweep_start_marks_afresh(struct heap_locked locked);

/* Sees that what is free now is zeroed before it is used again, like garbage. A cursor does that
 * only for the slots ahead of it. */
void sweep_distrust_free_memory(struct heap_locked locked);

/* Bytes in allocated slots, garbage included. Exact only straight after sweep_begin. */
size_t sweep_allocated_bytes(void);
