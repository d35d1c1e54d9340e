/* What each thread needs while the heap is protected.
 *
 * Its system calls are trapped (syscall user dispatch), so that their buffers can be opened first.
 * SIGSEGV and SIGSYS are kept out of its real signal mask, since blocking either would be fatal;
 * whether the program thinks them blocked is remembered. And it has an alternate stack of Houki's,
 * since the stack that faults may itself be protected.
 *
 * A thread takes all this on and puts it off by itself, whenever it passes through Houki on its way
 * back to the program: see stackscan/resume/thread_hooks.h. Call with every signal blocked.
 * Everything here leaves vector registers alone. */
#pragma once
#include "stackscan/linux/system.h"
#include "stackscan/stop/world.h"

#define DISPATCH_SIGNALS (SIGNAL_BIT(SIGSEGV) | SIGNAL_BIT(SIGSYS))

/* False if the kernel cannot trap calls. Call at start-up: a thread that had just found no hooks
 * would return from a handler without them, were it armed in that moment. */
bool dispatch_start(void);

/* With the world stopped. Threads follow protection_is_on as they resume. */
void dispatch_prepare(const struct world *world);

/* The program's mask for the calling thread, given its real one; and the other way round. */
uint64_t dispatch_program_mask(uint64_t real);
uint64_t dispatch_set_program_mask(uint64_t wanted);

/* After tracking has ended: waits, for at most a second, until every thread has put all that off.
 */
void dispatch_await_disarming(void);

/* For a thread that is about to exit, and will take no signal before that. */
void dispatch_end_thread(void);

/* After the heap's lock. Threads that start or end change the list of Houki's stacks. */
void dispatch_before_fork(void);
void dispatch_after_fork(void);
void dispatch_after_fork_in_child(void);

/* The registers of a thread's last fault stay on Houki's alternate stack, which is a root. They
 * would keep all that the program has since added to a leaked queue. The handler calls the first of
 * these as it ends, with every signal blocked. The second needs the world stopped. */
void dispatch_note_spent_frame(ucontext_t *context);
void dispatch_wipe_spent_frames(void);
