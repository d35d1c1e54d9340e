#include "stackscan/stop/requests.h"

#include "stackscan/glibc/signals.h"
#include "stackscan/linux/inspection_protocol.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/resume.h"
#include "stackscan/resume/thread_hooks.h"
#include "stackscan/stop/critical.h"
#include "stackscan/stop/world.h"

_Static_assert((int)INSPECTION_SIGNAL == (int)STOP_SIGNAL, "requests come to the stop handler");

void (*requests_server)(void *request);

static _Atomic uint64_t postponed; /* a request's number, with its lowest bit for `asks`; or 0 */

bool requests_include(const siginfo_t *info)
{
    return info->si_code == SI_TIMER &&
           (info->si_timerid == INSPECTION_ASK || info->si_timerid == INSPECTION_END);
}

/* Go without cgo points the thread's register at data of its own. */
bool requests_suit_this_thread(void)
{
    return !system_is_confined && machine_has_libcs_thread_pointer();
}

/* No other signal may be handled meanwhile: returning from it would make the kernel forget how much
 * of this thread's sleep is left. A request is put off before it is tried, or a thread that was
 * just leaving the world could miss it. */
void requests_take(const siginfo_t *info, const ucontext_t *context)
{
    struct request_of_command request = {(uintptr_t)info->si_value.sival_ptr & ~UINT64_C(1),
                                         info->si_timerid == INSPECTION_ASK, context};
    uint64_t own = request.number | request.asks;
    postponed = own;
    if (critical.is_inside) {
        critical.has_postponed = true;
        return;
    }
    int saved_errno = errno;
    thread_hold_in_handler(false);
    if (requests_server && world_enter_unless_busy(requests_server, &request))
        atomic_compare_exchange_strong(&postponed, &own, 0);
    thread_release_in_handler();
    errno = saved_errno;
}

struct task_call requests_seen_call(const siginfo_t *info, const ucontext_t *context)
{
    struct task_call call = resume_known_call(context, info->si_overrun % INSPECTION_CALL_NUMBERS);
    int hint =
        inspection_hint(call.number, call.arguments, call.stack_pointer, call.program_counter);
    return info->si_overrun && hint == info->si_overrun ? call : (struct task_call){0};
}

void requests_catch_up(void)
{
    if (!postponed || system_is_confined || world_is_borrowed()) return;
    uint64_t request = atomic_exchange(&postponed, 0);
    siginfo_t info = {.si_signo = STOP_SIGNAL, .si_code = SI_TIMER};
    info.si_timerid = request & 1 ? INSPECTION_ASK : INSPECTION_END;
    info.si_value.sival_ptr = (void *)request;
    if (request)
        system_call(SYS_rt_tgsigqueueinfo, world_owner(), system_thread_id(), STOP_SIGNAL, &info);
}

void requests_forget(void)
{
    postponed = 0;
}
