/* Hides the stop signal from the system call that it interrupts.
 *
 * SA_RESTART covers only some calls. For the rest (see waits.h) the handler does not return.
 * It moves to the thread's own stack and finishes the call from there, because sigreturn would make
 * the kernel forget how much of a sleep is left.
 *
 * A handler of the program's must still interrupt the call, even when its signal arrives during the
 * stop. So its handlers return through a restorer of Houki's, which settles the call as the kernel
 * would have. Everything here is safe in a signal handler. */
#pragma once
#include "stackscan/linux/tasks.h"

/* The last thing that the stop handler does; it may not return. `seen` is what the thread was
 * blocked in shortly before the signal, and `interrupted_at` is when the handler began. */
void resume_after_stop(ucontext_t *context, const struct task_call *seen, uint64_t interrupted_at);

/* The same for any other signal that the program must not notice. */
void resume_after_own_signal(ucontext_t *context);

/* The kernel could not write a signal's frame at this context. If that signal was the trap of a
 * call, the call is made again; otherwise it would be skipped. */
void resume_after_lost_signal(ucontext_t *context);

/* The first thing to do with a call that syscall user dispatch has trapped. The trap looks like an
 * interruption, but a signal may interrupt the call only if it was waiting before a stop. */
void resume_after_trap(ucontext_t *context);

/* What to pass as `seen` for a call whose number is known. */
struct task_call resume_known_call(const ucontext_t *context, long number);

/* The mask that let a signal in. After a call such as ppoll, the frame has the one to go back to.
 */
uint64_t resume_mask_at_signal(ucontext_t *context);

/* Called by the restorer of handlers.h; `restarts` tells whether the handler has SA_RESTART. */
void resume_after_handler(ucontext_t *context, bool restarts);

/* For some timed waits the kernel keeps no record of the time left. Their wrappers bracket the
 * call with these, passing the address of their own frame. */
void resume_wait_begins(const void *frame, uint64_t now);
void resume_wait_ended(void);
