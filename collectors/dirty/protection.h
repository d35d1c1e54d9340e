/* Which units the mprotect tracker has made read-only.
 *
 * A unit is open, watched, or pinned open because the kernel may write to it. Callers block every
 * signal, or are inside world_enter, so that nobody is interrupted or stopped holding the lock.
 * Everything here leaves vector registers alone. */
#pragma once
#include "collectors/dirty/tracker.h"

/* With the world stopped and nothing watched. Pins end here: each thread makes its own again as it
 * resumes. */
void protection_begin(void);

/* Opens every unit, and watches none until the next beginning. */
void protection_end(void);
bool protection_is_on(void);

void protection_take_written(struct unit_run run, bool watches, page_visitor *visit, void *context);
void protection_unwatch(struct unit_run run);

/* These ignore what is outside the heap. */
void protection_open(uintptr_t start, size_t size);
void protection_pin(uintptr_t start, size_t size);

/* Pins from an address to the end of its block, or the whole block. */
void protection_pin_rest(uintptr_t address);
void protection_pin_block(uintptr_t address);

/* Call with a thread's stack pointer. The kernel cannot put a signal frame on a watched stack, so
 * once one is seen in the heap, no block as large is watched again. The first time, protection
 * ends. */
void protection_allow_for_stack(uintptr_t pointer);

/* Changes whenever a unit becomes watched. */
uint64_t protection_serial(void);

void protection_after_fork_in_child(void);
