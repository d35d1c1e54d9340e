#include "stackscan/resume/thread_hooks.h"

#include "stackscan/glibc/signals.h"
#include "stackscan/linux/invariant.h"
#include "stackscan/linux/system.h"

const struct thread_hooks *_Atomic thread_hooks;
__thread volatile bool thread_calls_are_trapped;
atomic_bool thread_dispatch_is_programs;

static __thread volatile unsigned holds;

void thread_hooks_on_call(long number, const long *arguments, uint64_t *mask, stack_t *stack)
{
    if (thread_hooks && !holds)
        thread_hooks->on_call(number, arguments,
                              &(struct thread_resumption){mask, stack, (uintptr_t)mask, false});
}

void thread_hold_in_handler(bool can_be_stopped)
{
    holds++;
    thread_calls_are_trapped = false;
    if (can_be_stopped) system_mask_signals(SIG_SETMASK, ~SIGNAL_BIT(STOP_SIGNAL));
}

void thread_release_in_handler(void)
{
    INVARIANT(holds);
    system_mask_signals(SIG_SETMASK, UINT64_MAX);
    holds--;
}

void thread_hooks_on_context(ucontext_t *context, bool is_old_frame)
{
    if (!thread_hooks || holds) return;
    thread_hooks->on_resume(
        &(struct thread_resumption){(uint64_t *)&context->uc_sigmask, &context->uc_stack,
                                    machine_stack_pointer(context), is_old_frame});
}

/* A stop that came between blocking the signals and counting the hold would take Houki's mask for
 * the program's. So the stop signal is blocked too until both are done. */
uint64_t thread_hold_signals(void)
{
    uint64_t mask = system_mask_signals(SIG_BLOCK, UINT64_MAX);
    if (thread_hooks && !holds) thread_hooks->on_entry((uintptr_t)&mask);
    holds++;
    thread_calls_are_trapped = false;
    system_mask_signals(SIG_SETMASK, mask | ~SIGNAL_BIT(STOP_SIGNAL));
    return mask;
}

void thread_release_signals(uint64_t mask)
{
    INVARIANT(holds);
    system_mask_signals(SIG_SETMASK, UINT64_MAX);
    if (!--holds && thread_hooks)
        thread_hooks->on_resume(&(struct thread_resumption){&mask, NULL, (uintptr_t)&mask, false});
    system_mask_signals(SIG_SETMASK, mask);
}
