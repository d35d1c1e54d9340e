#include "collectors/dirty/traps.h"

#include "collectors/dirty/call_effects.h"
#include "collectors/dirty/dispatch.h"
#include "collectors/dirty/protection.h"
#include "collectors/dirty/thread_calls.h"
#include "collectors/heap/heap.h"
#include "stackscan/resume/call_site_x86_64.h"
#include "stackscan/resume/resume.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/faults.h"

enum { BY_DISPATCH = 2 }; /* the si_code of a trapped call */

void (*traps_end_tracking)(void);

static struct signal_action programs_fault, programs_trap;
static uint64_t stripped[NSIG]; /* from each handler's mask */
static bool is_installed;
static atomic_bool hides_ignoring; /* as it was at arming, when the threads were counted */

static uint64_t *mask_of(ucontext_t *context)
{
    return (uint64_t *)&context->uc_sigmask;
}

/* A fault comes again when the handler returns. Anything else has to be sent again. */
static void take_default_action(int number, siginfo_t *info)
{
    system_signal_action(number, &(struct signal_action){0}, NULL);
    if (number != SIGSEGV || info->si_code <= 0 || info->si_code == SI_KERNEL)
        system_call(SYS_rt_tgsigqueueinfo, system_process_id(), system_thread_id(), number, info);
}

/* Does what the kernel would have. The handler may never return. */
static void pass_on(struct signal_action *installed, int number, siginfo_t *info,
                    ucontext_t *context)
{
    struct signal_action action = *installed;
    uint64_t mask = dispatch_program_mask(*mask_of(context));
    /* The frame's mask does not tell: after a call such as ppoll, it is the one to go back to. */
    bool is_forced = info->si_code > 0, is_blocked = dispatch_program_mask(0) & SIGNAL_BIT(number);
    if (!is_forced && (is_blocked || system_action_ignores(&action))) {
        /* It can stay pending only once threads really block it again. */
        if (is_blocked) protection_end(), faults_send_again(info);
        resume_after_own_signal(context);
        return;
    }
    if (!system_action_has_handler(&action) || is_blocked) {
        take_default_action(number, info);
        return;
    }
    if (action.flags & SA_RESETHAND) installed->handler = NULL;
    uint64_t during = dispatch_program_mask(resume_mask_at_signal(context)) | action.mask |
                      (action.flags & SA_NODEFER ? 0 : SIGNAL_BIT(number));
    system_mask_signals(SIG_SETMASK, dispatch_set_program_mask(during));
    action.handler(number, info, context);
    system_mask_signals(SIG_SETMASK, UINT64_MAX);
    dispatch_set_program_mask(mask);
    resume_after_handler(context, action.flags & SA_RESTART);
}

/* Whether a fault is from Houki's protection, and not the program's own. The unit's state cannot
 * tell, since another thread may have opened it since the fault. So a write to the heap is first
 * taken for Houki's and tried again. If it faults again with nothing protected in between, it is
 * the program's.
 */
static bool is_tracked_write(const siginfo_t *info, const ucontext_t *context)
{
    static __thread struct {
        uintptr_t inverted_address; /* or it would be a root */
        uint64_t serial;
    } last;
    if (info->si_code != SEGV_ACCERR || !machine_fault_is_write(context) ||
        !heap_contains(info->si_addr))
        return false;
    uintptr_t inverted_address = ~(uintptr_t)info->si_addr;
    if (last.inverted_address == inverted_address && last.serial == protection_serial())
        return false;
    last.inverted_address = inverted_address;
    last.serial = protection_serial();
    return true;
}

/* The kernel sends SIGSEGV when it cannot write a signal's frame, as on a watched stack. Another
 * thread may have opened that stack since, so each thread keeps its own account. A fault that only
 * looks like this comes again. */
static bool has_lost_signal(const siginfo_t *info, uintptr_t stack_pointer)
{
    static __thread size_t least_excused = SIZE_MAX;
    if (info->si_code != SI_KERNEL || !heap_contains((void *)stack_pointer)) return false;
    size_t size = span_containing((void *)stack_pointer)->slot_size;
    if (size >= least_excused) return false;
    least_excused = size;
    return true;
}

static void on_fault(int number, siginfo_t *info, void *context)
{
    protection_allow_for_stack(machine_stack_pointer(context));
    if (is_tracked_write(info, context)) {
        protection_open((uintptr_t)info->si_addr, 1);
        dispatch_note_spent_frame(context);
    } else if (has_lost_signal(info, machine_stack_pointer(context))) {
        protection_end();
        resume_after_lost_signal(context);
    } else {
        pass_on(&programs_fault, number, info, context);
    }
}

static long change_mask(ucontext_t *context, const long *arguments)
{
    const uint64_t *change = (const uint64_t *)arguments[1],
                   unblockable = SIGNAL_BIT(SIGKILL) | SIGNAL_BIT(SIGSTOP);
    uint64_t before = dispatch_program_mask(*mask_of(context)),
             *previous = (uint64_t *)arguments[2];
    int how = (int)arguments[0];
    if (arguments[3] != sizeof before) return -EINVAL;
    if (change && !system_can_read(change)) return -EFAULT;
    if (change && (how < SIG_BLOCK || how > SIG_SETMASK)) return -EINVAL;
    if (change) {
        uint64_t after = how == SIG_BLOCK     ? before | *change
                         : how == SIG_UNBLOCK ? before & ~*change
                                              : *change;
        *mask_of(context) = dispatch_set_program_mask(after & ~unblockable);
    }
    if (!previous) return 0;
    protection_pin((uintptr_t)previous, sizeof before);
    long error = system_call(SYS_rt_sigprocmask, SIG_BLOCK, NULL, previous, sizeof before);
    if (!error) *previous = before;
    return error;
}

/* Giving up lets each thread disarm in its own time. That is not enough before a call that changes
 * a signal's action or remaps the heap, on which other threads or the marker still rely. This stops
 * them all, and removes the traps. */
static void end_tracking_everywhere(void)
{
    thread_hold_in_handler(true);
    traps_end_tracking();
    thread_release_in_handler();
}

/* While an ignored SIGSYS is hidden, the program must stay at one thread: see mprotect.c. */
static bool starts_or_ends_thread(const siginfo_t *info, ucontext_t *context, const long *arguments)
{
    return call_site_is_native(info) && protection_is_on() && !hides_ignoring &&
           thread_calls_make(context, info->si_syscall, arguments);
}

static void on_trap(int number, siginfo_t *info, void *argument)
{
    ucontext_t *context = argument;
    if (info->si_code != BY_DISPATCH) {
        pass_on(&programs_trap, number, info, context);
        return;
    }
    resume_after_trap(context);
    protection_allow_for_stack(machine_stack_pointer(context));
    long call = info->si_syscall, arguments[MACHINE_CALL_ARGUMENTS];
    call_site_arguments(context, arguments);
    bool remaps = call_effects_remap_heap(call, arguments) &&
                  heap_note_remapping((void *)arguments[0], arguments[1]);
    if (call == SYS_rt_sigprocmask) {
        call_site_return(context, machine_program_counter(context),
                         change_mask(context, arguments));
    } else if (call == SYS_rt_sigreturn) {
        call_site_return(context, (uintptr_t)call_site_restorer_restarting, 0);
    } else if (!remaps && call_site_is_native(info) && protection_is_on() &&
               call_effects_allow(call, arguments)) {
        call_site_detour(context, call);
    } else if (!starts_or_ends_thread(info, context, arguments)) {
        if (remaps || call == SYS_rt_sigaction) end_tracking_everywhere();
        protection_end();
        call_site_rewind(context, call);
    }
    /* The thread's next call is not trapped, and may start a program. */
    if (!protection_is_on() && hides_ignoring && call != SYS_exit) end_tracking_everywhere();
    thread_hooks_on_context(context, false);
}

void traps_install(const struct world *world)
{
    (void)world;
    enum { FLAGS = SA_SIGINFO | SA_RESTART | SIGNAL_HAS_RESTORER };
    is_installed = true;
    for (int number = 1; number < NSIG; number++) {
        struct signal_action action = {0};
        stripped[number] = 0;
        if (SIGNAL_BIT(number) & DISPATCH_SIGNALS || system_signal_action(number, NULL, &action))
            continue;
        if (!system_action_has_handler(&action) || action.restorer == machine_signal_return)
            continue;
        stripped[number] = action.mask & DISPATCH_SIGNALS;
        action.mask &= ~DISPATCH_SIGNALS;
        if (stripped[number]) system_signal_action(number, &action, NULL);
    }
    system_signal_action(
        SIGSEGV,
        &(struct signal_action){on_fault, FLAGS | SA_ONSTACK, machine_signal_return, UINT64_MAX},
        &programs_fault);
    system_signal_action(SIGSYS,
                         &(struct signal_action){on_trap, FLAGS, machine_signal_return, UINT64_MAX},
                         &programs_trap);
    hides_ignoring = system_action_ignores(&programs_trap);
}

bool traps_hide_ignoring(void)
{
    return hides_ignoring;
}

struct signal_action *traps_action_of_program(int number)
{
    if (!is_installed) return NULL;
    return number == SIGSEGV ? &programs_fault : number == SIGSYS ? &programs_trap : NULL;
}

static void put_back(int number, void (*ours)(int, siginfo_t *, void *),
                     const struct signal_action *programs)
{
    struct signal_action current = {0};
    system_signal_action(number, NULL, &current);
    if (current.handler == ours) system_signal_action(number, programs, NULL);
}

void traps_remove(void)
{
    if (!is_installed) return;
    is_installed = false;
    put_back(SIGSEGV, on_fault, &programs_fault);
    put_back(SIGSYS, on_trap, &programs_trap);
    hides_ignoring = false;
    for (int number = 1; number < NSIG; number++) {
        struct signal_action action = {0};
        if (!stripped[number] || system_signal_action(number, NULL, &action)) continue;
        action.mask |= stripped[number];
        if (system_action_has_handler(&action)) system_signal_action(number, &action, NULL);
    }
}
