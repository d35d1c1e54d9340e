#include "tools/houki/inspect/status.h"

#include "stackscan/linux/inspection_protocol.h"
#include "stackscan/linux/proc.h"
#include "tools/houki/report/memory.h"

#include <stdio.h>

static void read_number(const char *line, const char *name, unsigned base, uint64_t *value)
{
    const char *rest = proc_after(line, name);
    if (rest) *value = proc_parse(&rest, base);
}

static void read_line(const char *line, void *context)
{
    struct task_status *status = context;
    uint64_t process = status->process, parent = status->parent, filters = status->filters;
    const char *name = proc_after(line, "Name:\t"), *state = proc_after(line, "State:\t");
    if (name) snprintf(status->name, sizeof status->name, "%s", name);
    if (state) status->state = *state;
    read_number(line, "Tgid:", 10, &process);
    read_number(line, "PPid:", 10, &parent);
    read_number(line, "Seccomp:", 10, &filters);
    if (filters > status->filters) filters = 1; /* that is only the mode */
    if (filters) read_number(line, "Seccomp_filters:", 10, &filters);
    read_number(line, "SigPnd:", 16, &status->pending);
    read_number(line, "SigBlk:", 16, &status->blocked);
    read_number(line, "SigCgt:", 16, &status->caught);
    status->process = (int)process;
    status->parent = (int)parent;
    status->filters = (unsigned)filters ?: status->filters;
}

struct task_status status_of(int id)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/status", id);
    struct task_status status = {.id = id};
    return id && !proc_each_line(path, read_line, &status) ? status : (struct task_status){0};
}

static void read_call(const char *line, void *hint)
{
    long arguments[6];
    if (*line < '0' || *line > '9') return;
    long number = (long)proc_parse(&line, 10);
    for (int i = 0; i < 6; i++) arguments[i] = (long)proc_parse(&line, 16);
    uint64_t stack_pointer = proc_parse(&line, 16), program_counter = proc_parse(&line, 16);
    if (number < INSPECTION_CALL_NUMBERS)
        *(int *)hint = inspection_hint(number, arguments, stack_pointer, program_counter);
}

int status_hint_at_call(int thread)
{
    char path[64];
    int hint = 0;
    snprintf(path, sizeof path, "/proc/%d/syscall", thread);
    proc_each_line(path, read_call, &hint);
    return hint;
}

static void add_thread(int id, const char *name, int folder, void *context)
{
    (void)name, (void)folder;
    struct threads *threads = context;
    APPEND(threads->items, threads->count) = status_of(id);
}

struct threads status_of_threads(int folder)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/self/fd/%d/task", folder);
    struct threads threads = {0};
    proc_each_number(path, add_thread, &threads);
    return threads;
}
