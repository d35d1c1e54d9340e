/* The exec family. The kernel would show a snapshot's child to the new program, with a SIGCHLD. So
 * it is seen off first, and other threads are kept from making another. A check would lose its
 * evidence, so it reports. */
#include "collectors/cycle/collection.h"
#include "collectors/leaks/watch.h"
#include "preload/life/inspection.h"
#include "preload/life/roster.h"
#include "preload/linking/export.h"
#include "preload/linking/next.h"
#include "preload/output/report.h"
#include "preload/settings/settings.h"
#include "stackscan/roots/snapshot.h"

#include <alloca.h>
#include <stdarg.h>
#include <unistd.h>

static void see_off_children(void *unused)
{
    (void)unused;
    report_await_snapshot();
    collection_finish(); /* not dropped, because the exec may fail, and fail again */
    if (tasks_count() > 1) snapshot_hold_off();
}

/* An exec that fails is often tried again at once, in the next folder. */
static void report_evidence(void)
{
    static _Atomic uint64_t reported_looks;
    struct watch_totals totals = watch_totals();
    if (!totals.watched.blocks || totals.looks == reported_looks || world_is_borrowed()) return;
    report_now("exec");
    reported_looks = watch_totals().looks;
}

static void before_exec(const char *file)
{
    if (settings_mode()->on_loss == LOST_IS_WATCHED && report_is_wanted()) report_evidence();
    bool collects_by_child = settings.collector && settings.collector->driver == DRIVEN_BY_CHILD;
    if (collects_by_child || settings.report_signal || settings.report_interval)
        world_enter(see_off_children, NULL);
    roster_note_exec(file);
}

#define EXECUTE(name, file, ...)                               \
    ({                                                         \
        typeof(&(name)) next = NEXT(name);                     \
        before_exec(file);                                     \
        struct signal_action aside = inspection_before_exec(); \
        int result = next(__VA_ARGS__);                        \
        inspection_after_exec(&aside);                         \
        result;                                                \
    })

EXPORT int execv(const char *path, char *const words[])
{
    return EXECUTE(execv, path, path, words);
}

EXPORT int execve(const char *path, char *const words[], char *const environment[])
{
    return EXECUTE(execve, path, path, words, environment);
}

EXPORT int execveat(int folder, const char *path, char *const words[], char *const environment[],
                    int flags)
{
    return EXECUTE(execveat, path, folder, path, words, environment, flags);
}

EXPORT int execvp(const char *file, char *const words[])
{
    return EXECUTE(execvp, file, file, words);
}

EXPORT int execvpe(const char *file, char *const words[], char *const environment[])
{
    return EXECUTE(execvpe, file, file, words, environment);
}

EXPORT int fexecve(int file, char *const words[], char *const environment[])
{
    return EXECUTE(fexecve, NULL, file, words, environment);
}

enum listed_form { PLAIN, WITH_ENVIRONMENT, ON_PATH };

/* The list is on the stack, as this may be a child of vfork or a signal handler. */
static int execute_listed(enum listed_form form, const char *file, const char *first, va_list rest)
{
    va_list counted;
    size_t count = 1;
    __asm__("" : "+r"(first)); /* it is declared never to be NULL, but programs pass that */
    va_copy(counted, rest);
    for (const char *word = first; word; word = va_arg(counted, const char *)) count++;
    va_end(counted);
    char **words = alloca(count * sizeof *words);
    words[0] = (char *)first;
    for (size_t i = 1; i < count; i++) words[i] = va_arg(rest, char *);
    if (form == WITH_ENVIRONMENT) return execve(file, words, va_arg(rest, char **));
    return form == ON_PATH ? execvp(file, words) : execv(file, words);
}

#define LISTED(name, form)                                    \
    EXPORT int name(const char *file, const char *first, ...) \
    {                                                         \
        va_list rest;                                         \
        va_start(rest, first);                                \
        int result = execute_listed(form, file, first, rest); \
        va_end(rest);                                         \
        return result;                                        \
    }

LISTED(execl, PLAIN)
LISTED(execle, WITH_ENVIRONMENT)
LISTED(execlp, ON_PATH)
