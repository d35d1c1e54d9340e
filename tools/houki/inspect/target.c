#include "tools/houki/inspect/target.h"

#include "tools/houki/common.h"
#include "tools/houki/inspect/status.h"
#include "tools/houki/message.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <unistd.h>

#define REQUEST_BIT (UINT64_C(1) << (INSPECTION_SIGNAL - 1))

static int parse_id(const char *text)
{
    char *end;
    long id = strtol(text, &end, 10);
    if (*text < '0' || *text > '9' || *end || id <= 0 || id > INT32_MAX)
        message_exit(STATUS_REFUSED,
                     "'%s' is not a process id; try houki inspect \"$(pidof NAME)\"", text);
    return (int)id;
}

/* A thread's id stands for its process. */
struct target target_open(const char *id)
{
    struct task_status status = status_of(parse_id(id));
    if (!status.state && !status_of(getpid()).state)
        message_exit(STATUS_REFUSED, "cannot inspect process %s: /proc is not mounted", id);
    if (!status.state) message_exit(STATUS_REFUSED, "there is no process %s", id);
    status = status_of(status.process);
    struct target target = {status.process, text_format("%s", status.name),
                            open(text_format("/proc/%d", status.process), O_DIRECTORY | O_CLOEXEC)};
    int maps = openat(target.folder, "maps", O_RDONLY | O_CLOEXEC);
    if ((maps < 0 && errno == EACCES) || (kill(target.id, 0) && errno == EPERM))
        message_exit(
            STATUS_REFUSED,
            "cannot inspect %s (pid %d): only its own user or root may, and only root if it "
            "has changed its user or forbids debugging",
            target.name, target.id);
    close(maps);
    return target;
}

static struct sign sign_in(const char *line)
{
    char *rest;
    uint64_t start = strtoull(line, &rest, 16), end = strtoull(rest + (*rest == '-'), &rest, 16);
    uint64_t number = (start - INSPECTION_SIGNS) / INSPECTION_STRIDE;
    if (number / INSPECTION_STATES > INSPECTION_MOST_FILTERS || start % INSPECTION_STRIDE ||
        end - start > (uint64_t)INSPECTION_MOST_PAGES * INSPECTION_PAGE ||
        !text_starts_with(rest, " ---p"))
        return (struct sign){0};
    return (struct sign){true, number % INSPECTION_STATES, number / INSPECTION_STATES, end - start};
}

/* While one sign replaces another there are two, and the higher state is the one to heed. */
static struct sign read_sign(FILE *maps, bool *has_library)
{
    struct sign sign = {0};
    char *line = NULL;
    for (size_t size = 0; maps && getline(&line, &size, maps) > 0;) {
        struct sign found = sign_in(line);
        if (found.exists && found.state >= sign.state) sign = found;
        *has_library |= strstr(line, "/libhouki.so") != NULL;
        if (sign.exists && !found.exists) break;
    }
    free(line);
    return sign;
}

FILE *target_open_maps(const struct target *target)
{
    struct threads threads = status_of_threads(target->folder);
    char path[64] = "maps";
    for (size_t i = threads.count; i--;)
        if (status_is_alive(threads.items[i]))
            snprintf(path, sizeof path, "task/%d/maps", threads.items[i].id);
    free(threads.items);
    int file = openat(target->folder, path, O_RDONLY | O_CLOEXEC);
    return file < 0 ? NULL : fdopen(file, "r");
}

struct sign target_sign(const struct target *target)
{
    FILE *maps = target_open_maps(target);
    struct sign sign = read_sign(maps, &(bool){false});
    if (maps) fclose(maps);
    return sign;
}

bool target_is_starting(const struct target *target)
{
    bool may_be = !strcmp(status_of(target->id).name, "houki");
    FILE *maps = target_open_maps(target);
    struct sign sign = read_sign(maps, &may_be);
    if (maps) fclose(maps);
    return may_be && !sign.exists;
}

const char *sign_explain(struct sign sign)
{
    switch (sign.state) {
    case INSPECTION_THREAD_NOT_STOPPED: return "one of its threads could not be stopped";
    case INSPECTION_NO_PROC: return "it cannot read /proc, as after a chroot";
    case INSPECTION_NO_CHILD:
        return "it could not take a snapshot of itself; it may be at its limit of memory, "
               "processes or descriptors";
    case INSPECTION_OFF: return "Houki is off in it, by HOUKI_MODE or HOUKI_ONLY";
    case INSPECTION_SECCOMP:
        return "it has installed a seccomp filter, which may forbid a snapshot";
    case INSPECTION_SECOND_ALLOCATOR: return "its malloc is not Houki's";
    case INSPECTION_UNKNOWN_LIBC: return "Houki cannot hide a stop from its libc";
    default: return "it does not answer";
    }
}

static const char *objection_to_sign(FILE *maps, struct sign *sign)
{
    bool has_library = false;
    *sign = read_sign(maps, &has_library);
    if (sign->exists) return sign->state >= INSPECTION_FIRST_REFUSAL ? sign_explain(*sign) : NULL;
    return has_library ? "its Houki is too old to answer, or is still starting"
                       : "it was not started under Houki; start it with `houki run`";
}

/* strace stops a thread too, but only for a moment. */
static bool stays_traced(int thread)
{
    for (int look = 0; look < 20; look++, usleep(5000))
        if (status_of(thread).state != 't') return false;
    return true;
}

static const char *objection_to_threads(struct threads threads, struct sign sign)
{
    for (const struct task_status *at = threads.items; at < threads.items + threads.count; at++) {
        if (!status_is_alive(*at)) continue;
        if (at->state == 'T') return "it is stopped; let it continue first";
        if (at->state == 't' && stays_traced(at->id)) return "a debugger has stopped it";
        if (at->filters > sign.filters)
            return sign_explain((struct sign){.state = INSPECTION_SECCOMP});
        if (!(at->caught & REQUEST_BIT))
            return "Houki's signal handler is gone, or it is running another program";
    }
    return NULL;
}

/* 0 if none could take it now, or if one has yet to take the last. Among others, the main thread is
 * the last resort: its id outlives an exec, so that a signal could reach the next program. */
static int choose_thread(struct threads threads, unsigned turn)
{
    enum { TURNS_WITHOUT_MAIN = 30 };
    int chosen = 0;
    bool spares_main = threads.count > 1 && turn < TURNS_WITHOUT_MAIN;
    for (size_t i = 0; i < threads.count; i++) {
        struct task_status thread = threads.items[(i + turn) % threads.count];
        /* A running thread that blocks it is at work in Houki or libc, and soon lets it in. */
        bool will_take = thread.state == 'R' && turn && !(thread.pending & REQUEST_BIT);
        if (!status_is_alive(thread) || (thread.blocked & REQUEST_BIT && !will_take)) continue;
        if (thread.pending & REQUEST_BIT) return 0;
        if (!chosen && thread.state != 'D' && !(spares_main && thread.id == thread.process))
            chosen = thread.id;
    }
    return chosen;
}

static bool has_any_alive(struct threads threads)
{
    for (size_t i = 0; i < threads.count; i++)
        if (status_is_alive(threads.items[i])) return true;
    return false;
}

const char *target_send(const struct target *target, int kind, uint64_t request, unsigned turn)
{
    siginfo_t info = {.si_signo = INSPECTION_SIGNAL, .si_code = SI_TIMER};
    info.si_timerid = kind;
    info.si_value.sival_ptr = (void *)request;
    struct sign sign;
    FILE *maps = target_open_maps(target);
    const char *objection = objection_to_sign(maps, &sign);
    struct threads threads = status_of_threads(target->folder);
    if (!has_any_alive(threads)) objection = "it has ended";
    if (!objection) objection = objection_to_threads(threads, sign);
    int thread = objection ? 0 : choose_thread(threads, turn);
    if (thread) info.si_overrun = status_hint_at_call(thread);
    /* The list is empty by now if the process has run another program since it was opened. */
    if (thread && pread(fileno(maps), &(char){0}, 1, 0) == 1)
        syscall(SYS_rt_tgsigqueueinfo, target->id, thread, INSPECTION_SIGNAL, &info);
    free(threads.items);
    if (maps) fclose(maps);
    return objection;
}

int target_child(const struct target *target, uint64_t request, bool *has_other)
{
    char name[32];
    snprintf(name, sizeof name, INSPECTION_CHILD_NAME, (unsigned)request);
    int child = 0;
    DIR *all = opendir("/proc");
    for (const struct dirent *entry; all && !child && (entry = readdir(all));) {
        struct task_status status = status_of((int)strtol(entry->d_name, NULL, 10));
        if (status.parent != target->id || !status_is_alive(status)) continue;
        if (!strcmp(status.name, name))
            child = status.id;
        else if (!strncmp(status.name, name, strcspn(INSPECTION_CHILD_NAME, "%")))
            *has_other = true;
    }
    if (all) closedir(all);
    return child;
}
