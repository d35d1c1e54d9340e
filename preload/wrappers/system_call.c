#include "preload/wrappers/system_call.h"

#include "preload/life/forking.h"
#include "preload/life/inspection.h"
#include "preload/wrappers/timed.h"
#include "stackscan/resume/call_site_x86_64.h"

long wrapped_system_call(long number, long a, long b, long c, long d, long e, long f)
{
    const long arguments[] = {a, b, c, d, e, f};
    closing_before_call(number, arguments);
    confinement_before_call(number, arguments);
    privileges_before_call(number, arguments);
    memory_before_call(number, arguments);
    if (number == SYS_rt_sigaction) signals_before_action();
    bool is_fork = cloning_before_call(number, arguments);
    bool is_exec = number == SYS_execve || number == SYS_execveat;
    struct signal_action aside = is_exec ? inspection_before_exec() : (struct signal_action){0};
    long result = TIMED(number != SYS_futex && number != SYS_gettid,
                        call_site_call_as_program(number, arguments));
    inspection_after_exec(&aside);
    if (is_fork) forking_after_bare_fork(!result);
    closing_after_call(number);
    confinement_after_call(number, arguments, result);
    privileges_after_call(number, arguments);
    if (!system_failed(result)) return result;
    errno = (int)-result;
    return -1;
}
