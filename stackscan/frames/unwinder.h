/* Walking a thread's frames with libunwind, which recovers the registers of each.
 *
 * libunwind is a private library, so the program's own copy is left alone, and C++ exceptions keep
 * libgcc's unwinder. It is driven as if the stack were another process's: its own way takes the
 * loader's lock, which a stopped thread may hold, and probes memory through a pipe. Walks are for a
 * stopped world or a critical section. */
#pragma once
#include "stackscan/x86_64/machine.h"

/* Call at start-up, outside malloc, and only if frames will be walked. NULL, or why it failed. */
const char *unwinder_load(void);

enum { PRESERVED_REGISTERS = 6 };

struct unwound_frame {
    size_t depth;      /* 0 for the innermost */
    uintptr_t address; /* inside the instruction that it is at */
    uintptr_t stack_pointer;
    uintptr_t registers[PRESERVED_REGISTERS]; /* those that survive calls; 0 if lost */
};

/* Visits frames from the innermost, until `visit` returns false. Without libunwind, visits none. */
void unwinder_walk(const ucontext_t *context,
                   bool (*visit)(const struct unwound_frame *frame, void *argument),
                   void *argument);

/* Changes a context that was recorded during a call into that of one of its outer frames. */
void unwinder_frame_to_context(const struct unwound_frame *frame, ucontext_t *context);

void unwinder_before_fork(void);
void unwinder_after_fork(void);
