#include "stackscan/linux/hidden_process.h"

#include "stackscan/linux/descriptor_copies.h"
#include "stackscan/linux/system.h"
#include "stackscan/linux/tasks.h"

#include <sched.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

enum { STACK_SIZE = 64 << 10, TIME_LIMIT_SECONDS = 120, CANNOT_RUN = 127 };

static struct region stacks = {.limit = 2 * STACK_SIZE};

static bool holds_copies;

static void end_copies(void)
{
    if (holds_copies) descriptor_copies_end();
    holds_copies = false;
}

void hidden_process_close_all_but(int kept)
{
    if (kept > 0 && system_call(SYS_close_range, 0, kept - 1, 0))
        for (int low = 0; low < kept; low++) system_close(low);
    system_close_from(kept + 1);
    end_copies();
}

/* With no signal on exit, only a wait for "clone" children sees it. */
bool hidden_process_run(void (*work)(void *argument), void *argument)
{
    if (!region_grow(&stacks, stacks.limit) || !tasks_may_have_hidden_child()) return false;
    descriptor_copies_begin();
    holds_copies = true;
    long child = machine_clone(CLONE_VM | CLONE_VFORK | CLONE_UNTRACED,
                               stacks.base + 2 * STACK_SIZE, work, argument);
    while (child > 0 && system_call(SYS_wait4, child, NULL, __WCLONE, NULL) == -EINTR) continue;
    end_copies();
    return child > 0;
}

struct filter {
    const char *const *arguments;
    filter_input *input;
    void *argument;
    struct text *output;
    bool has_succeeded;
};

static void execute(void *argument)
{
    const struct filter *filter = argument;
    system_call(SYS_execve, filter->arguments[0], filter->arguments, (char *[]){NULL});
    system_call(SYS_exit, CANNOT_RUN);
}

static bool await_success(long child)
{
    uint64_t ended = SIGNAL_BIT(SIGCHLD);
    int status = -1;
    while (!system_call(SYS_wait4, child, &status, WNOHANG, NULL)) {
        struct timespec limit = {TIME_LIMIT_SECONDS, 0};
        if (system_call(SYS_rt_sigtimedwait, &ended, NULL, &limit, sizeof ended) == -EAGAIN)
            system_call(SYS_kill, child, SIGKILL);
    }
    return !status;
}

/* execve makes any process send SIGCHLD, so the program has to be a grandchild. */
static void run_filter(void *argument)
{
    struct filter *filter = argument;
    hidden_process_close_all_but(-1);
    for (int descriptor = STDIN_FILENO; descriptor <= STDERR_FILENO; descriptor++)
        if (system_call(SYS_memfd_create, "houki", 0) != descriptor) return;
    const struct text *input = filter->input(filter->argument);
    if (input->truncated || text_write(input, STDIN_FILENO)) return;
    system_call(SYS_lseek, STDIN_FILENO, 0, SEEK_SET);

    system_signal_action(SIGCHLD, &(struct signal_action){0}, NULL);
    long child =
        machine_clone(CLONE_VM | CLONE_VFORK | SIGCHLD, stacks.base + STACK_SIZE, execute, filter);
    if (child < 0 || !await_success(child)) return;
    system_call(SYS_lseek, STDOUT_FILENO, 0, SEEK_SET);
    filter->has_succeeded = !text_read(filter->output, STDOUT_FILENO);
}

bool hidden_process_filter(const char *const *arguments, filter_input *input, void *argument,
                           struct text *output)
{
    struct filter filter = {arguments, input, argument, output, false};
    return hidden_process_run(run_filter, &filter) && filter.has_succeeded;
}
