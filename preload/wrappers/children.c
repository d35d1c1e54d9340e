/* Starting and waiting for children, for the roster. Only a child's parent learns how it ended, and
 * posix_spawn passes through neither fork nor exec. */
#include "preload/life/roster.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"

static int spawn(typeof(posix_spawn) *next, pid_t *child, const char *file,
                 const posix_spawn_file_actions_t *actions, const posix_spawnattr_t *attributes,
                 char *const *arguments, char *const *environment)
{
    pid_t own;
    if (!child) child = &own;
    int error = next(child, file, actions, attributes, arguments, environment);
    if (!error) roster_note_spawn(*child, file);
    return error;
}

EXPORT int posix_spawn(pid_t *child, const char *path, const posix_spawn_file_actions_t *actions,
                       const posix_spawnattr_t *attributes, char *const arguments[],
                       char *const environment[])
{
    return spawn(NEXT(posix_spawn), child, path, actions, attributes, arguments, environment);
}

EXPORT int posix_spawnp(pid_t *child, const char *file, const posix_spawn_file_actions_t *actions,
                        const posix_spawnattr_t *attributes, char *const arguments[],
                        char *const environment[])
{
    return spawn(NEXT(posix_spawnp), child, file, actions, attributes, arguments, environment);
}

/* Calls `name` with the arguments that follow, of which `status` may have to be replaced. */
#define WAIT_AND_NOTE(name, ...)                           \
    int own;                                               \
    if (!roster_is_kept()) return NEXT(name)(__VA_ARGS__); \
    if (!status) status = &own;                            \
    pid_t ended = NEXT(name)(__VA_ARGS__);                 \
    if (ended > 0) roster_note_status(ended, *status);     \
    return ended

EXPORT pid_t wait(int *status)
{
    WAIT_AND_NOTE(wait, status);
}

EXPORT pid_t waitpid(pid_t which, int *status, int options)
{
    WAIT_AND_NOTE(waitpid, which, status, options);
}

EXPORT pid_t wait3(int *status, int options, struct rusage *usage)
{
    WAIT_AND_NOTE(wait3, status, options, usage);
}

EXPORT pid_t wait4(pid_t which, int *status, int options, struct rusage *usage)
{
    WAIT_AND_NOTE(wait4, which, status, options, usage);
}

EXPORT int waitid(idtype_t kind, id_t which, siginfo_t *info, int options)
{
    int result = NEXT(waitid)(kind, which, info, options);
    if (result || !info || !roster_is_kept()) return result;
    if (info->si_code == CLD_EXITED)
        roster_note_status(info->si_pid, W_EXITCODE(info->si_status, 0));
    else if (info->si_code == CLD_KILLED || info->si_code == CLD_DUMPED)
        roster_note_status(info->si_pid, W_EXITCODE(0, info->si_status));
    return 0;
}
