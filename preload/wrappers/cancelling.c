/* The signal that cancels a thread has to end a call that Houki is finishing for it. So its handler
 * is watched like the program's own: see stackscan/resume/handlers.h. */
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "stackscan/glibc/cancellation.h"
#include "stackscan/glibc/signals.h"
#include "stackscan/resume/handlers.h"

static void watch_cancellation(void)
{
    cancellation_prepare();
    handler_watch(CANCEL_SIGNAL);
}

EXPORT int pthread_cancel(pthread_t thread)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, watch_cancellation);
    return NEXT(pthread_cancel)(thread);
}
