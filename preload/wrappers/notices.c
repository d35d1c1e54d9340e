/* Values that the kernel keeps for a later signal, and cannot show meanwhile. A block that one
 * points to is pinned, and so lasts until it is freed. */
#include "collectors/pins.h"
#include "preload/export.h"
#include "preload/lifecycle.h"
#include "preload/next.h"
#include "preload/routing.h"
#include "stackscan/world.h"

EXPORT int sigqueue(pid_t process, int number, const union sigval value)
{
    pins_add(value.sival_ptr);
    return NEXT(sigqueue)(process, number, value);
}

EXPORT int pthread_sigqueue(pthread_t thread, int number, const union sigval value)
{
    pins_add(value.sival_ptr);
    return NEXT(pthread_sigqueue)(thread, number, value);
}

/* For SIGEV_THREAD, glibc hands the kernel a block of its own too. */
EXPORT int mq_notify(mqd_t queue, const struct sigevent *event)
{
    if (event) pins_add(event->sigev_value.sival_ptr);
    lifecycle_start();
    world_spare_queue_notices();
    route_begin_pinning();
    int result = NEXT(mq_notify)(queue, event);
    route_end_pinning();
    return result;
}
