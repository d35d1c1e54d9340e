#include "tests/support/command.h"

#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { DEFAULT_SECONDS = 60, CANNOT_RUN = 127, SHOWN_BYTES = 1500 };

/* Not an assertion: suites also run commands while they are being put together. */
static long must(long result, const char *action)
{
    if (result >= 0) return result;
    perror(action);
    _exit(CANNOT_RUN);
}

/* Unlike a pipe, a file never blocks its writer, and nobody has to wait for it to be closed. */
static int memory_file(const char *contents)
{
    int file = must(memfd_create("stream", MFD_CLOEXEC), "memfd_create");
    must(pwrite(file, contents, strlen(contents), 0), "pwrite");
    return file;
}

static void reset_signals(void)
{
    sigset_t none;
    sigemptyset(&none);
    for (int number = 1; number < NSIG; number++) signal(number, SIG_DFL);
    sigprocmask(SIG_SETMASK, &none, NULL);
}

static _Noreturn void become(const struct command *command, const struct running_command *running)
{
    setpgid(0, 0);
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    reset_signals();
    must(dup2(memory_file(command->input ? command->input : ""), STDIN_FILENO), "dup2");
    must(dup2(running->output, STDOUT_FILENO), "dup2");
    must(dup2(running->errors, STDERR_FILENO), "dup2");
    closefrom(STDERR_FILENO + 1);

    if (command->folder) must(chdir(command->folder), command->folder);
    if (command->preload) setenv("LD_PRELOAD", command->preload, 1);
    for (const char *const *entry = command->environment; entry && *entry; entry++)
        putenv((char *)*entry);

    const char *executable = command->executable ? command->executable : *command->arguments;
    execvp(executable, (char *const *)command->arguments);
    perror(executable);
    _exit(CANNOT_RUN);
}

struct running_command command_start(struct command command)
{
    struct running_command running = {
        .output = memory_file(""),
        .errors = memory_file(""),
        .seconds = command.seconds ? command.seconds : DEFAULT_SECONDS,
    };
    must(fcntl(running.output, F_SETFL, O_APPEND), "fcntl");
    must(fcntl(running.errors, F_SETFL, O_APPEND), "fcntl");
    running.pid = must(fork(), "fork");
    if (!running.pid) become(&command, &running);
    setpgid(running.pid, running.pid);
    return running;
}

/* Leaves the process unreaped, so that its id cannot pass to another before its group is killed. */
static bool ends_within(pid_t pid, int seconds)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    for (time_t deadline = now.tv_sec + seconds; now.tv_sec <= deadline; usleep(2000)) {
        siginfo_t child = {0};
        must(waitid(P_PID, pid, &child, WEXITED | WNOHANG | WNOWAIT), "waitid");
        if (child.si_pid) return true;
        clock_gettime(CLOCK_MONOTONIC, &now);
    }
    return false;
}

static char *take_contents(int file)
{
    lseek(file, 0, SEEK_SET);
    char *contents = string_from_descriptor(file);
    close(file);
    return contents;
}

struct outcome command_finish(struct running_command running)
{
    bool has_ended = ends_within(running.pid, running.seconds);
    kill(-running.pid, SIGKILL);
    kill(running.pid, SIGKILL);

    int status;
    struct rusage usage;
    must(wait4(running.pid, &status, 0, &usage), "wait4");
    return (struct outcome){
        .pid = running.pid,
        .status = WIFEXITED(status) ? WEXITSTATUS(status) : -1,
        .signal = WIFSIGNALED(status) ? WTERMSIG(status) : 0,
        .timed_out = !has_ended,
        .peak_resident_bytes = (size_t)usage.ru_maxrss << 10,
        .output = take_contents(running.output),
        .errors = take_contents(running.errors),
    };
}

struct outcome command_run(struct command command)
{
    return command_finish(command_start(command));
}

char *outcome_describe(const struct outcome *outcome)
{
    size_t length = strlen(outcome->errors);
    const char *errors = outcome->errors + (length > SHOWN_BYTES ? length - SHOWN_BYTES : 0);
    if (outcome->timed_out) return string_format("it ran out of time; stderr: %s", errors);
    if (outcome->signal)
        return string_format("it died of %s; stderr: %s", strsignal(outcome->signal), errors);
    return string_format("it exited with %d; stderr: %s", outcome->status, errors);
}
