/* The C halves of dlopen and setjmp, which are in jumps_x86_64.S. */
#include "preload/foreign.h"
#include "preload/next.h"

void *before_dlopen(const char *path, int flags);

/* dlopen finds RUNPATH and $ORIGIN by its caller. */
void *before_dlopen(const char *path, int flags)
{
    if (path && flags & RTLD_DEEPBIND) foreign_redirect_libc();
    return next_find(NEXT_dlopen);
}

/* Interpreters call these often, so later calls jump straight on. */
#define BEFORE(name)                         \
    void *_Atomic known_##name;              \
    void *before_##name(void);               \
    void *before_##name(void)                \
    {                                        \
        void *next = next_find(NEXT_##name); \
        known_##name = next;                 \
        return next;                         \
    }

BEFORE(setjmp)
BEFORE(_setjmp)
BEFORE(__sigsetjmp)
