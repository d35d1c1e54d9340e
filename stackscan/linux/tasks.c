#include "stackscan/linux/tasks.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/text.h"

#include <string.h>

#include <sys/stat.h>

int tasks_count(void)
{
    enum { OWN_LINKS = 2 };
    struct stat folder = {0};
    long error = system_call(SYS_newfstatat, AT_FDCWD, "/proc/self/task", &folder, 0);
    if (error) return (int)error;
    return folder.st_nlink > OWN_LINKS ? (int)folder.st_nlink - OWN_LINKS : -ENOENT;
}

bool tasks_main_has_ended(void)
{
    return system_call(SYS_readlinkat, AT_FDCWD, "/proc/self/root", &(char){0}, 1) == -ENOENT;
}

static int each_line(int id, const char *name, void (*visit)(const char *, void *), void *context)
{
    char bytes[64];
    struct text path = text_in_buffer(bytes, sizeof bytes);
    text_format(&path, "/proc/self/task/%d/%s", id, name);
    return proc_each_line(path.bytes, visit, context);
}

static void parse_status(const char *line, void *context)
{
    struct task_status *status = context;
    const char *rest;
    status->is_io_worker |= proc_after(line, "Name:\tiou-") != NULL;
    if ((rest = proc_after(line, "State:\t"))) status->state = *rest;
    if ((rest = proc_after(line, "SigPnd:"))) status->pending_signals = proc_parse(&rest, 16);
    if ((rest = proc_after(line, "SigBlk:"))) status->blocked_signals = proc_parse(&rest, 16);
}

/* The flags are the seventh field after the name, which may itself hold spaces and brackets. */
static void parse_worker_flag(const char *line, void *is_io_worker)
{
    enum { FIELD = 7, IO_WORKER = 0x10 };
    const char *field = strrchr(line, ')');
    for (int i = 0; field && i < FIELD; i++) field = strchr(field + 1, ' ');
    *(bool *)is_io_worker = field && proc_parse(&field, 10) & IO_WORKER;
}

/* Any thread can take a worker's name, so that only says when to look at the flags. */
struct task_status task_read_status(int id)
{
    struct task_status status = {.state = 'R'};
    each_line(id, "status", parse_status, &status);
    if (status.is_io_worker && each_line(id, "stat", parse_worker_flag, &status.is_io_worker))
        status.is_io_worker = false;
    if (system_call(SYS_tgkill, system_process_id(), id, 0) == -ESRCH) status.state = 0;
    return status;
}

static void parse_call(const char *line, void *context)
{
    struct task_call *call = context;
    if (*line < '0' || *line > '9') return;
    call->number = (long)proc_parse(&line, 10);
    for (int i = 0; i < MACHINE_CALL_ARGUMENTS; i++)
        call->arguments[i] = (long)proc_parse(&line, 16);
    call->stack_pointer = proc_parse(&line, 16);
    call->program_counter = proc_parse(&line, 16);
}

struct task_call task_read_call(int id)
{
    struct task_call call = {0};
    each_line(id, "syscall", parse_call, &call);
    return call;
}

bool tasks_are_in_own_namespace(void)
{
    char target[16] = {0};
    const char *digits = target;
    system_call(SYS_readlinkat, AT_FDCWD, "/proc/self", target, sizeof target - 1);
    return (int)proc_parse(&digits, 10) == system_process_id();
}

/* A namespace that has no process yet cannot be named. */
bool tasks_may_have_hidden_child(void)
{
    char own[32] = {0}, childrens[32] = {0};
    if (system_call(SYS_readlinkat, AT_FDCWD, "/proc/thread-self/ns/pid", own, sizeof own - 1) < 0)
        return true;
    system_call(SYS_readlinkat, AT_FDCWD, "/proc/thread-self/ns/pid_for_children", childrens,
                sizeof childrens - 1);
    return !strcmp(own, childrens);
}
