#include "tools/houki/doctor/trial.h"

#include "tools/houki/common.h"
#include "tools/houki/settings.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { MOST_SECONDS = 5, MOST_OUTPUT = 16 << 10 };

static _Noreturn void become_trial(const struct library *library, const char *argument,
                                   const char *const *variables, int output)
{
    /* The pipe may be descriptor 2 already, and then dup2 leaves it to be closed by exec. */
    dup2(output, STDERR_FILENO);
    fcntl(STDERR_FILENO, F_SETFD, 0);
    setrlimit(RLIMIT_CORE, &(struct rlimit){0, 0});

    for (const struct setting *setting = settings; setting->flag; setting++)
        unsetenv(setting->variable);
    while (*variables) putenv(text_format("%s", *variables++));
    unsetenv("LD_PRELOAD");
    library_preload(library);
    execl(library->command, "houki", argument, NULL);
    perror(library->command);
    _exit(EXIT_FAILURE);
}

static long milliseconds_now(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000 + now.tv_nsec / 1000000;
}

/* Keeps what fits. */
static void read_until(long deadline, int descriptor, char *output)
{
    size_t length = 0;
    for (long left; (left = deadline - milliseconds_now()) > 0;) {
        char bytes[1024];
        if (poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, (int)left) <= 0) continue;
        ssize_t count = read(descriptor, bytes, sizeof bytes);
        if (count <= 0) return;
        if (length + count >= MOST_OUTPUT) continue;
        memcpy(output + length, bytes, count);
        length += count;
    }
}

/* A process that is stuck in the kernel outlasts even SIGKILL, so nothing waits for that. */
static bool has_ended_by(long deadline, pid_t child, int *status)
{
    while (waitpid(child, status, WNOHANG) != child) {
        if (milliseconds_now() > deadline) {
            kill(child, SIGKILL);
            return false;
        }
        usleep(500);
    }
    return true;
}

static const char *last_line(const char *output)
{
    size_t end = strlen(output);
    while (end && output[end - 1] == '\n') end--;
    const char *before = memrchr(output, '\n', end), *start = before ? before + 1 : output;
    return text_format("%.*s", (int)(output + end - start), start);
}

static const char *problem_of(int status, const char *output)
{
    if (!status) return NULL;
    const char *ending = WIFSIGNALED(status)
                             ? text_format("crashed (%s)", strsignal(WTERMSIG(status)))
                             : text_format("ended with status %d", WEXITSTATUS(status));
    return text_format("the trial process %s%s%s", ending, *output ? ": " : "", last_line(output));
}

static struct trial unstarted(void)
{
    return (struct trial){text_format("cannot start a trial process (%s)", strerror(errno)), ""};
}

struct trial trial_run(const struct library *library, const char *argument,
                       const char *const *variables)
{
    signal(SIGCHLD, SIG_DFL); /* if it is ignored, the status is lost */
    fflush(stdout);
    int ends[2], status = 0;
    if (pipe2(ends, O_CLOEXEC)) return unstarted();
    pid_t child = fork();
    if (!child) become_trial(library, argument, variables, ends[1]);
    struct trial trial = unstarted();
    close(ends[1]);
    if (child > 0) {
        char output[MOST_OUTPUT] = "";
        long deadline = milliseconds_now() + MOST_SECONDS * 1000;
        read_until(deadline, ends[0], output);
        trial.output = text_format("%s", output);
        trial.problem = has_ended_by(deadline, child, &status)
                            ? problem_of(status, output)
                            : text_format("the trial process hung for %d seconds", MOST_SECONDS);
    }
    close(ends[0]);
    return trial;
}

const char *trial_line_after(struct trial trial, const char *prefix)
{
    const char *line = strstr(text_format("\n%s", trial.output), text_format("\n%s", prefix));
    if (!line) return NULL;
    line += 1 + strlen(prefix);
    line += strspn(line, " ");
    return text_format("%.*s", (int)strcspn(line, "\n"), line);
}
