#include "tools/houki/supervisor.h"

#include "tools/houki/launch.h"
#include "tools/houki/message.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static sigset_t awaited;
static int failure_pipe;
static pid_t launcher;

/* Reached only if the program was never run. */
static void report_failure(void)
{
    if (getpid() == launcher && write(failure_pipe, "", 1) < 0) _exit(STATUS_REFUSED);
}

/* Job control stops and continues the whole group, this process included. */
static void block_signals(sigset_t *before)
{
    sigfillset(&awaited);
    const int left_alone[] = {SIGTSTP, SIGTTIN, SIGTTOU, SIGCONT};
    for (size_t i = 0; i < sizeof left_alone / sizeof *left_alone; i++)
        sigdelset(&awaited, left_alone[i]);
    sigprocmask(SIG_BLOCK, &awaited, before);
}

pid_t supervisor_start(char **arguments, void (*clean_up)(void))
{
    sigset_t before;
    int ends[2], status = 0;
    block_signals(&before);
    sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
    pid_t child = pipe2(ends, O_CLOEXEC) ? -1 : fork();
    if (child < 0) {
        message_print("cannot start a process: %s", strerror(errno));
        clean_up();
        exit(STATUS_REFUSED);
    }
    if (!child) {
        signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &before, NULL);
        failure_pipe = ends[1], launcher = getpid();
        atexit(report_failure);
        launch(arguments);
    }
    close(ends[1]);
    bool has_failed = read(ends[0], &(char){0}, 1) == 1;
    close(ends[0]);
    if (!has_failed) return child;
    waitpid(child, &status, 0);
    clean_up();
    exit(supervisor_end_as(status));
}

/* What the terminal sends reaches the program by itself, except for a hang-up to a session leader.
 */
bool supervisor_wait(pid_t child, int *status)
{
    siginfo_t info;
    int number = sigtimedwait(&awaited, &info, &(struct timespec){0, 100000000});
    bool is_from_outside =
        number > 0 && info.si_code <= 0 && info.si_pid != child && info.si_pid != getpid();
    if (is_from_outside || (number == SIGHUP && getsid(0) == getpid())) kill(child, number);
    return waitpid(child, status, WNOHANG) == child;
}

int supervisor_end_as(int status)
{
    if (!WIFSIGNALED(status)) return WEXITSTATUS(status);
    sigset_t fatal;
    sigemptyset(&fatal);
    sigaddset(&fatal, WTERMSIG(status));
    setrlimit(RLIMIT_CORE, &(struct rlimit){0}); /* it would replace the program's own */
    signal(WTERMSIG(status), SIG_DFL);
    raise(WTERMSIG(status));
    sigprocmask(SIG_UNBLOCK, &fatal, NULL);
    return 128 + WTERMSIG(status);
}
