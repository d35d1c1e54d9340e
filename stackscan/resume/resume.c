#include "stackscan/resume/resume.h"

#include "stackscan/glibc/signals.h"
#include "stackscan/linux/invariant.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/handlers.h"
#include "stackscan/resume/shared_sites.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/resume/waits.h"

/* Notes that Houki leaves in a context's r11, for whichever handler looks at that call next. After
 * a real system call r11 holds the flags, which never have any of these values.
 *
 *   REWOUND_BY_STOP  The call was waiting when a stop came, and is about to be made again. A
 * handler without SA_RESTART that runs first must make it fail, as it would have. SETTLED The
 * call's result is final: a stop that comes now has not interrupted it. NOT_YET_MADE     The call
 * was trapped before it began, so there is nothing to interrupt. */
#define REWOUND_BY_STOP 0x686f756b69000001
#define SETTLED 0
#define NOT_YET_MADE 0

enum { ALTERNATE_STACK_DISARMS = INT32_MIN, WRAPPER_DEPTH = 512 };

static __thread struct {
    uintptr_t frame;
    uint64_t time;
} wait_start;

/* The syscall instruction overwrites r11, and so the note. That matters when the repeat of a
 * rewound call is trapped by the mprotect tracker: this remembers the call, so that its note can be
 * put back.
 */
static __thread struct {
    uintptr_t return_address, stack_pointer;
} repeat;

void resume_wait_begins(const void *frame, uint64_t now)
{
    wait_start.time = now;
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
    wait_start.frame = (uintptr_t)frame;
}

void resume_wait_ended(void)
{
    wait_start.frame = 0;
}

/* When the interrupted wait began, if a wrapper has said so. A wrapper that was left by longjmp
 * never takes that back, so the time counts only if the wrapper's frame is just above the
 * context's. */
static uint64_t start_of_wait(const ucontext_t *context, uint64_t otherwise)
{
    bool is_noted = wait_start.frame - machine_stack_pointer(context) < WRAPPER_DEPTH;
    return is_noted && wait_start.time < otherwise ? wait_start.time : otherwise;
}

static bool is_in_taken_over_call(const ucontext_t *context)
{
    uintptr_t address = machine_program_counter(context);
    return address >= (uintptr_t)call_site_unmasked && address <= (uintptr_t)call_site_called;
}

static bool has_made_taken_over_call(const ucontext_t *context)
{
    return machine_program_counter(context) == (uintptr_t)call_site_called;
}

/* An ignored signal is queued while it is blocked, as all are during a stop. epoll and io_uring
 * then fail when their own mask lets that in, although no handler has run. */
static bool may_fail_for_nothing(const struct wait *wait)
{
    return (wait->number == SYS_epoll_pwait || wait->number == SYS_epoll_pwait2 ||
            wait->number == SYS_io_uring_enter) &&
           wait_own_mask(wait->number, wait->arguments) && !system_is_confined &&
           handlers_are_all_watched();
}

/* Finishes a call that was taken over, on the thread's own stack. An EINTR with no handler behind
 * it is not passed on. Houki sees only the handlers that it watches, and one that it does not watch
 * can be installed or removed at any time, so that is checked both before and after the call. */
static long finish(struct call_site_registers *saved)
{
    struct wait *wait = (struct wait *)saved;
    wait->is_unmasked = false;
    thread_hooks_on_call(wait->number, wait->arguments, &wait->mask, NULL);
    for (bool may_repeat = may_fail_for_nothing(wait);;) {
        long result = wait_finish(wait);
        if (!wait->is_unmasked) system_mask_signals(SIG_SETMASK, wait->mask);
        if (result != -EINTR || wait_handler_ran(wait) || !may_repeat ||
            !may_fail_for_nothing(wait))
            return result;
    }
}

/* Does what sigreturn would, except for the general registers and the signal mask. */
static void abandon_signal_frame(const ucontext_t *context)
{
    if (context->uc_stack.ss_flags & ALTERNATE_STACK_DISARMS)
        system_call(SYS_sigaltstack, &context->uc_stack, NULL);
    call_site_restore_vectors(context);
}

/* At a shared site `seen` proves nothing: it may be another call with the same arguments. */
static long interrupted_number(const ucontext_t *context, const long *arguments,
                               const struct task_call *seen)
{
    long shared = shared_site_number(machine_program_counter(context),
                                     (const uintptr_t *)machine_stack_pointer(context));
    if (shared >= 0) return shared;
    bool is_same = seen->program_counter == machine_program_counter(context) &&
                   seen->stack_pointer == machine_stack_pointer(context);
    for (int i = 0; i < MACHINE_CALL_ARGUMENTS; i++) is_same &= seen->arguments[i] == arguments[i];
    return is_same ? seen->number : call_site_number(context);
}

static void take_over(ucontext_t *context, const struct task_call *seen, uint64_t interrupted_at)
{
    INVARIANT(signals_are_held());
    struct wait plan = {.mask = *(const uint64_t *)&context->uc_sigmask};
    plan.registers = *(const struct call_site_registers *)context;
    call_site_arguments(context, plan.arguments);
    plan.number = interrupted_number(context, plan.arguments, seen);
    struct wait_times times = {start_of_wait(context, interrupted_at), interrupted_at};
    call_site_leave_note(context, SETTLED);
    if (!wait_plan(&plan, call_site_value(context), times)) return;

    /* The copy overwrites the signal frame's vector state, which is just below the red zone and
     * larger than the copy. Every signal is blocked, so nothing else writes there. */
    _Static_assert(sizeof plan + 16 <= sizeof(struct _libc_fpstate), "must not reach the context");
    uintptr_t below_red_zone = machine_stack_pointer(context) - MACHINE_RED_ZONE;
    struct wait *wait = (struct wait *)round_down(below_red_zone - sizeof plan, 16);
    INVARIANT(plan.method);
    abandon_signal_frame(context);
    for (size_t i = 0; i < sizeof plan / sizeof(long); i++) ((long *)wait)[i] = ((long *)&plan)[i];
    call_site_take_over(&wait->registers, finish);
}

/* A second stop has found the thread in a call that an earlier one took over. Unless that call is
 * over, the new signal frame is dropped too, and the wait goes on from its record. So the stack
 * does not grow however many stops come. */
static void take_over_again(const ucontext_t *context)
{
    struct wait *wait = call_site_owner(context);
    long result = call_site_value(context);
    bool is_cut_short = result == -EINTR || (wait->is_peek && result > 0);
    if (wait_handler_ran(wait) || (has_made_taken_over_call(context) && !is_cut_short)) return;
    abandon_signal_frame(context);
    call_site_take_over(&wait->registers, finish);
}

struct task_call resume_known_call(const ucontext_t *context, long number)
{
    struct task_call call = {
        number, {0}, machine_stack_pointer(context), machine_program_counter(context)};
    call_site_arguments(context, call.arguments);
    return call;
}

/* Lets the write tracker adjust the mask that the thread goes back to. While a call is taken over,
 * that mask is in the record of the wait and not in the context, so the two are swapped for the
 * hooks. */
static void run_hooks(ucontext_t *context, bool is_old_frame)
{
    struct wait *wait = call_site_owner(context);
    uint64_t *mask = (uint64_t *)&context->uc_sigmask;
    if (!is_in_taken_over_call(context)) {
        thread_hooks_on_context(context, is_old_frame);
        return;
    }
    bool is_masked = *mask & SIGNAL_BIT(STOP_SIGNAL);
    uint64_t during = *mask;
    *mask = wait->mask;
    thread_hooks_on_context(context, is_old_frame);
    wait->mask = *mask;
    if (is_masked) *mask = during;
}

static void settle(ucontext_t *context, long result)
{
    call_site_return(context, machine_program_counter(context) + CALL_SITE_LENGTH, result);
    call_site_leave_note(context, SETTLED);
}

static bool settle_at_once(ucontext_t *context, const struct task_call *call)
{
    long result;
    if (!wait_can_be_tried(call->number)) return false;
    thread_hooks_on_call(call->number, call->arguments, (uint64_t *)&context->uc_sigmask,
                         &context->uc_stack);
    if (!wait_try_at_once(call->number, call->arguments, &result)) return false;
    settle(context, result);
    return true;
}

static void resume_rewound_call(ucontext_t *context, uint64_t interrupted_at)
{
    struct task_call call = resume_known_call(context, call_site_value(context));
    if (settle_at_once(context, &call)) return;
    if (wait_has_hidden_timer(call.number, call.arguments)) {
        settle(context, -EINTR);
        call = resume_known_call(context, call.number);
        take_over(context, &call, interrupted_at);
    } else {
        call_site_leave_note(context, REWOUND_BY_STOP);
    }
}

static void remember_repeat(const ucontext_t *context)
{
    bool is_repeat = thread_calls_are_trapped && call_site_note(context) == REWOUND_BY_STOP;
    repeat.return_address = is_repeat ? machine_program_counter(context) + CALL_SITE_LENGTH : 0;
    repeat.stack_pointer = machine_stack_pointer(context);
}

void resume_after_trap(ucontext_t *context)
{
    bool is_repeat = repeat.return_address == machine_program_counter(context) &&
                     repeat.stack_pointer == machine_stack_pointer(context);
    repeat.return_address = 0;
    call_site_leave_note(context, is_repeat ? REWOUND_BY_STOP : NOT_YET_MADE);
}

void resume_after_stop(ucontext_t *context, const struct task_call *seen, uint64_t interrupted_at)
{
    run_hooks(context, false);
    if (is_in_taken_over_call(context))
        take_over_again(context);
    else if (call_site_was_rewound(context))
        resume_rewound_call(context, interrupted_at);
    else if (call_site_just_returned(context))
        take_over(context, seen, interrupted_at);
    remember_repeat(context);
}

void resume_after_own_signal(ucontext_t *context)
{
    long detoured = call_site_leave_detour(context);
    struct task_call seen =
        detoured < 0 ? (struct task_call){0} : resume_known_call(context, detoured);
    resume_after_stop(context, &seen, system_now());
}

/* While calls are trapped, one that was really made returns by way of Houki's code, or has a note.
 * So a context in the program's code that looks as if a call had just returned is one whose trap
 * was lost: the call was never made. */
void resume_after_lost_signal(ucontext_t *context)
{
    uintptr_t address = machine_program_counter(context);
    bool is_own =
        address >= (uintptr_t)call_site_own_code && address < (uintptr_t)call_site_own_code_end;
    if (!thread_calls_are_trapped || is_own || !call_site_just_returned(context)) return;
    resume_after_trap(context);
    call_site_rewind(context, call_site_value(context));
    remember_repeat(context);
}

uint64_t resume_mask_at_signal(ucontext_t *context)
{
    struct task_call call = resume_known_call(context, call_site_leave_detour(context));
    const struct wait *wait = call_site_owner(context);
    const uint64_t *own = NULL;
    if (call_site_value(context) == -EINTR)
        own = has_made_taken_over_call(context) ? wait_own_mask(wait->number, wait->arguments)
                                                : wait_own_mask(call.number, call.arguments);
    return own ? *own : *(const uint64_t *)&context->uc_sigmask;
}

static void interrupt_rewound_call(ucontext_t *context)
{
    struct task_call call = resume_known_call(context, call_site_value(context));
    if (wait_is_interruptible(call.number, call.arguments) && !settle_at_once(context, &call))
        settle(context, -EINTR);
}

void resume_after_handler(ucontext_t *context, bool restarts)
{
    wait_note_handler(restarts);
    if (system_is_confined && !is_in_taken_over_call(context)) return;
    if (thread_hooks) {
        system_mask_signals(SIG_SETMASK, UINT64_MAX);
        call_site_leave_detour(context);
        run_hooks(context, true);
    }
    if (is_in_taken_over_call(context)) {
        if (!has_made_taken_over_call(context))
            call_site_return(context, (uintptr_t)call_site_called, -EINTR);
    } else if (shared_site_must_cancel(machine_program_counter(context) + CALL_SITE_LENGTH)) {
        settle(context, -EINTR);
    } else if (call_site_note(context) == REWOUND_BY_STOP) {
        if (!restarts && call_site_is_at_call(context)) interrupt_rewound_call(context);
    } else if (call_site_just_returned(context)) {
        /* A stop that arrives right after sigreturn must not take this result for its own doing. */
        call_site_leave_note(context, SETTLED);
    }
    remember_repeat(context);
}
