/* Forking and ending: see forking.h and ending.h. */
#include "preload/life/ending.h"
#include "preload/life/forking.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"

EXPORT int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void),
                             void *module)
{
    forking_register_handlers();
    return NEXT(__register_atfork)(prepare, parent, child, module);
}

EXPORT void exit(int status)
{
    ending_exit_begins();
    NEXT(exit)(status);
    __builtin_unreachable();
}

EXPORT void _exit(int status)
{
    ending_exit_now(status);
    NEXT(_exit)(status);
    __builtin_unreachable();
}

EXPORT void _Exit(int status)
{
    _exit(status);
}

EXPORT int daemon(int keeps_folder, int keeps_streams)
{
    return ending_around_daemon(NEXT(daemon), keeps_folder, keeps_streams);
}
