/* Which part of a stopped thread's stack is dead.
 *
 * Memory below the stack pointer is full of stale pointers, so leaving it out matters. But it is
 * not always dead: a coroutine or a signal handler may be running on an array in an outer frame,
 * with suspended frames below it, and a stack may be carved from a larger mapping. So it is left
 * out only on proof: the frames lead, one above the other, to the thread's entry point. Without
 * that, the whole mapping is scanned. For use with the world stopped, after mappings_read. */
#pragma once
#include "stackscan/stop/threads.h"

/* Sets the thread, and the dead part if there is one, in the mapping that it runs on. Marks the one
 * that it started on. */
void stack_note_in_mappings(const struct thread *thread);

/* The stack that glibc recorded in the thread descriptor at `descriptor`, or {0, 0}. */
struct stack_block {
    uintptr_t start, end;
};

struct stack_block stack_block_of(uintptr_t descriptor);

/* Has the next mappings_divide give that stack an entry of its own. Since 2.42 glibc's guards are
 * no mappings, so nothing else keeps its stacks apart. */
void stack_note_borders(uintptr_t descriptor);
