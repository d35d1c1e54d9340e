/* The signal that cancels a thread has to end a call that Houki is finishing for it. So its handler
 * is watched like the program's own: see stackscan/resume/handlers.h. */
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "stackscan/glibc/cancellation.h"
#include "stackscan/glibc/signals.h"
#include "stackscan/resume/handlers.h"

#include <stdatomic.h>

/* Threads do not wait for each other here, since glibc takes the loader's lock, which one of them
 * may hold. Each watches after it has installed, so the last to install is followed by a watch. */
EXPORT int pthread_cancel(pthread_t thread)
{
    static atomic_bool is_watched;
    if (!is_watched) {
        cancellation_install_handler();
        handler_watch(CANCEL_SIGNAL);
        is_watched = true;
    }
    return NEXT(pthread_cancel)(thread);
}
