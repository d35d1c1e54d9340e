#include "tools/houki/bench/runner.h"

#include "tools/houki/bench/contenders.h"
#include "tools/houki/bench/streams.h"
#include "tools/houki/common.h"
#include "tools/houki/message.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

static sigset_t awaited, usual_mask;

/* The child fills this in, so that the time of the fork is left out. */
static struct start {
    double time;
    int error;
} * start;

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

void runner_prepare(const struct trial *trial)
{
    streams_open(trial);
    start = mmap(NULL, sizeof *start, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (start == MAP_FAILED) message_exit(STATUS_REFUSED, "out of memory");
    static const int numbers[] = {SIGCHLD, SIGINT, SIGTERM, SIGHUP, SIGQUIT};
    signal(SIGCHLD, SIG_DFL);
    sigemptyset(&awaited);
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++) {
        struct sigaction action;
        if (!sigaction(numbers[i], NULL, &action) && action.sa_handler != SIG_IGN)
            sigaddset(&awaited, numbers[i]);
    }
    sigprocmask(SIG_BLOCK, &awaited, &usual_mask);
}

/* In a group of its own, so that a time limit ends its children too. */
static _Noreturn void become_program(const struct trial *trial, const struct contender *contender)
{
    setpgid(0, 0);
    contender_apply(trial, contender);
    streams_attach(contender->mode && trial->reads_statistics);
    sigprocmask(SIG_SETMASK, &usual_mask, NULL);
    start->time = now();
    execvp(trial->path, trial->command);
    start->error = errno;
    _exit(STATUS_CANNOT_RUN);
}

static double seconds_of(struct timeval time)
{
    return (double)time.tv_sec + (double)time.tv_usec / 1e6;
}

static void await_end(pid_t child, double deadline, struct run *run)
{
    struct rusage usage = {0};
    while (!wait4(child, &run->behaviour.status, run->end ? 0 : WNOHANG, &usage)) {
        double left = fmax(deadline - now(), 0);
        int number = sigtimedwait(&awaited, NULL,
                                  &(struct timespec){(time_t)left, (long)(fmod(left, 1) * 1e9)});
        if (number == SIGCHLD || (number < 0 && errno == EINTR)) continue;
        run->end = number < 0 ? RUN_TIMED_OUT : RUN_INTERRUPTED;
        run->signal = number;
        kill(-child, SIGKILL);
    }
    run->sample.values[WALL_SECONDS] = now() - start->time;
    run->sample.values[CPU_SECONDS] = seconds_of(usage.ru_utime) + seconds_of(usage.ru_stime);
    run->sample.values[PEAK_BYTES] = (double)usage.ru_maxrss * 1024;
}

struct run runner_run(const struct trial *trial, const struct contender *contender)
{
    struct run run = {0};
    for (int measure = 0; measure < MEASURES; measure++) run.sample.values[measure] = NAN;
    streams_rewind();
    *start = (struct start){0};
    pid_t child = fork();
    if (child < 0) message_exit(STATUS_REFUSED, "cannot start a process: %s", strerror(errno));
    if (!child) become_program(trial, contender);
    setpgid(child, child);
    await_end(child, now() + trial->time_limit, &run);
    if (start->error)
        message_exit(STATUS_CANNOT_RUN, "cannot run %s: %s", trial->path, strerror(start->error));
    streams_read(trial, &run);
    return run;
}
