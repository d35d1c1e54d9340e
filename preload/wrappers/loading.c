/* dlopen finds RUNPATH and $ORIGIN by its caller, so it is reached by a jump: see jumps_x86_64.S.
 */
#include "preload/foreign.h"
#include "preload/wrappers/next.h"

void *before_dlopen(const char *path, int flags);

void *before_dlopen(const char *path, int flags)
{
    if (path && flags & RTLD_DEEPBIND) foreign_redirect_libc();
    return next_find(NEXT_dlopen);
}
