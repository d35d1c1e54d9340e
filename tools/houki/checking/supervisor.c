#include "tools/houki/checking/supervisor.h"

#include "tools/houki/common.h"
#include "tools/houki/launch.h"
#include "tools/houki/message.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MOST_NAMED = 5 };
static const double TICK = 0.1; /* seconds */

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

/* As after `houki leaks ... 2> >(tee log)`, whose reader ends only after this process. */
static struct descendants find_strangers(void)
{
    bool has_children = !waitid(P_ALL, 0, &(siginfo_t){0}, WEXITED | WNOHANG | WNOWAIT);
    return has_children ? descendants_find((struct descendants){0}) : (struct descendants){0};
}

void supervisor_start(struct supervisor *supervisor, char **arguments)
{
    sigset_t before;
    int ends[2], status = 0;
    block_signals(&before);
    sighandler_t on_child = signal(SIGCHLD, SIG_DFL);
    supervisor->strangers = find_strangers();
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    pid_t child = pipe2(ends, O_CLOEXEC) ? -1 : fork();
    if (child < 0) {
        message_print("cannot start a process: %s", strerror(errno));
        supervisor->clean_up();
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
    supervisor->program = child;
    if (!has_failed) return;
    waitpid(child, &status, 0);
    supervisor->clean_up();
    exit(supervisor_end_as(status));
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* What the terminal sends reaches the program by itself, except for a hang-up to a session leader.
 * It does not reach a daemon, so then it ends the wait. */
static void pass_on_a_signal(struct supervisor *supervisor)
{
    siginfo_t info;
    int number = sigtimedwait(&awaited, &info, &(struct timespec){0, (long)(TICK * 1e9)});
    if (number <= 0 || number == SIGCHLD) return;
    bool is_from_outside = info.si_code <= 0 && info.si_pid != getpid() &&
                           info.si_pid != supervisor->program &&
                           !descendants_include(supervisor->running, info.si_pid);
    bool must_pass_on = is_from_outside || (number == SIGHUP && getsid(0) == getpid());
    if (!supervisor->has_ended && must_pass_on) kill(supervisor->program, number);
    for (size_t i = 0; must_pass_on && i < supervisor->running.count; i++)
        kill(supervisor->running.items[i], number);
    if (supervisor->has_ended && !must_pass_on && (number == SIGINT || number == SIGQUIT))
        supervisor->patience = 0;
}

/* Returns whether any child is left. */
static bool reap(struct supervisor *supervisor)
{
    int status;
    pid_t child;
    while ((child = waitpid(-1, &status, WNOHANG)) > 0) {
        if (child == supervisor->program && !supervisor->has_ended) {
            supervisor->has_ended = true;
            supervisor->status = status;
            supervisor->ended_at = now();
        }
        if (supervisor->on_end) supervisor->on_end(child, status);
    }
    return !child;
}

static void name_those_running(struct descendants running, const char *opening)
{
    const char *names = "";
    for (size_t i = 0; i < running.count && i < MOST_NAMED; i++)
        names = text_format("%s%s%s", names, i ? ", " : "", descendant_describe(running.items[i]));
    if (running.count > MOST_NAMED)
        names = text_format("%s and %zu more", names, running.count - MOST_NAMED);
    message_print("%s %s", opening, names);
}

/* A listing can miss a process that forks and ends meanwhile. So unless the kernel says that no
 * child is left, it is believed only if there are strangers, and a second one agrees. */
static bool find_running(struct supervisor *supervisor)
{
    for (int listings = 0; listings < 2; listings++) {
        free(supervisor->running.items);
        supervisor->running = (struct descendants){0};
        if (!reap(supervisor)) return false;
        supervisor->running = descendants_find(supervisor->strangers);
        if (supervisor->running.count) return true;
    }
    return reap(supervisor) && !supervisor->strangers.count;
}

bool supervisor_wait(struct supervisor *supervisor)
{
    pass_on_a_signal(supervisor);
    reap(supervisor);
    if (!supervisor->has_ended) return false;
    if (!find_running(supervisor)) return true;

    double waited = now() - supervisor->ended_at;
    bool is_over = waited >= supervisor->patience;
    if (!supervisor->running.count) return is_over;
    if (is_over) {
        name_those_running(supervisor->running, "no longer waiting for");
    } else if (waited >= TICK && !supervisor->has_said_whom) {
        supervisor->has_said_whom = true;
        name_those_running(supervisor->running,
                           text_format("waiting up to %g s for", supervisor->patience));
    }
    return is_over;
}

void supervisor_give_up(struct supervisor *supervisor)
{
    supervisor->on_end = NULL;
    for (reap(supervisor); !supervisor->has_ended; reap(supervisor)) pass_on_a_signal(supervisor);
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
