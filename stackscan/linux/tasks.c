#include "stackscan/linux/tasks.h"

#include "stackscan/linux/proc.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/text.h"

#include <string.h>

#include <sys/single_threaded.h>
#include <sys/stat.h>

/* A field of a `stat` file, counted from the name, which may itself hold spaces and brackets. */
static uint64_t field_after_name(const char *line, int number)
{
    const char *field = strrchr(line, ')');
    for (int i = 0; field && i < number; i++) field = strchr(field + 1, ' ');
    return field ? proc_parse(&field, 10) : 0;
}

/* 0 if unknown. */
static int count_in_stat(void)
{
    enum { THREADS_FIELD = 18 };
    char line[400] = {0};
    int file = system_open_to_read("/proc/self/stat");
    if (file < 0) return 0;
    system_call(SYS_read, file, line, sizeof line - 1);
    system_close(file);
    return (int)field_after_name(line, THREADS_FIELD);
}

/* The folder has a link for each thread, but nothing promises that. So until it has been seen to
 * count past one, "one" needs a second opinion in a process that has started threads. */
int tasks_count(void)
{
    enum { OWN_LINKS = 2 };
    static _Atomic bool do_links_count;
    struct stat folder = {0};
    long error = system_call(SYS_newfstatat, AT_FDCWD, "/proc/self/task", &folder, 0);
    if (error) return (int)error;
    if (folder.st_nlink <= OWN_LINKS) return -ENOENT;
    int count = (int)folder.st_nlink - OWN_LINKS;
    if (count > 1) do_links_count = true;
    int second = do_links_count || __libc_single_threaded ? 0 : count_in_stat();
    return second ? second : count;
}

/* Once the main thread has ended, gVisor lists the threads only under the id of a live one. That id
 * comes from /proc, which may number threads otherwise than this process does. */
int tasks_each(void (*visit)(int id, const char *name, int folder, void *context), void *context)
{
    int error = proc_each_number("/proc/self/task", visit, context);
    if (error != -ENOENT) return error;
    char target[40] = {0}, bytes[64];
    system_call(SYS_readlinkat, AT_FDCWD, "/proc/thread-self", target, sizeof target - 1);
    const char *id = strrchr(target, '/');
    if (!id) return error;
    struct text path = text_in_buffer(bytes, sizeof bytes);
    text_format(&path, "/proc%s/task", id);
    return proc_each_number(path.bytes, visit, context);
}

static long try_link(const char *path)
{
    return system_call(SYS_readlinkat, AT_FDCWD, path, &(char){0}, 1);
}

/* A thread that has ended has no root. Kernels differ in the error that they give for that. */
bool tasks_main_has_ended(void)
{
    long result = try_link("/proc/self/root");
    return result == -ENOENT || (result < 0 && try_link("/proc/thread-self/root") >= 0);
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

static void parse_worker_flag(const char *line, void *is_io_worker)
{
    enum { FLAGS_FIELD = 7, IO_WORKER = 0x10 };
    *(bool *)is_io_worker = field_after_name(line, FLAGS_FIELD) & IO_WORKER;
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

uint64_t task_processor_time(int id)
{
    enum { OF_ONE_THREAD = 4, BY_SCHEDULER = 2 }; /* how the kernel numbers such clocks */
    int clock = (int)(~(unsigned)id << 3) | OF_ONE_THREAD | BY_SCHEDULER;
    struct timespec used = {0};
    if (system_call(SYS_clock_gettime, clock, &used)) return UINT64_MAX;
    return used.tv_sec * SECOND + used.tv_nsec;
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

#define CHILDRENS_NAMESPACE "/proc/thread-self/ns/pid_for_children"

atomic_bool tasks_may_have_left_namespace;

bool tasks_show_childrens_namespace(void)
{
    return system_call(SYS_newfstatat, AT_FDCWD, CHILDRENS_NAMESPACE, &(struct stat){0},
                       AT_SYMLINK_NOFOLLOW) != -ENOENT;
}

/* A namespace that has no process yet cannot be named. */
bool tasks_may_have_hidden_child(void)
{
    char own[32] = {0}, childrens[32] = {0};
    if (system_call(SYS_readlinkat, AT_FDCWD, "/proc/thread-self/ns/pid", own, sizeof own - 1) < 0)
        return true;
    system_call(SYS_readlinkat, AT_FDCWD, CHILDRENS_NAMESPACE, childrens, sizeof childrens - 1);
    if (!*childrens && !tasks_show_childrens_namespace()) return !tasks_may_have_left_namespace;
    return !strcmp(own, childrens);
}
