#include "preload/wrappers/system_call.h"

#include "preload/wrappers/timed.h"

long wrapped_system_call(long number, long a, long b, long c, long d, long e, long f)
{
    const long arguments[] = {a, b, c, d, e, f};
    confinement_before_call(number, arguments);
    memory_before_call(number, arguments);
    long result = TIMED(number != SYS_futex && number != SYS_gettid,
                        machine_system_call(number, a, b, c, d, e, f));
    confinement_after_call(number, result);
    if (!system_failed(result)) return result;
    errno = (int)-result;
    return -1;
}
