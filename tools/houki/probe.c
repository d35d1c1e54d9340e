#include "tools/houki/probe.h"

#include "tools/houki/common.h"
#include "tools/houki/message.h"
#include "tools/houki/settings.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#define SPEAKER "houki: "
#define ORIGIN "HOUKI_SUPPRESSIONS_ORIGIN"

struct answer {
    int status; /* as waitpid gives it */
    bool has_complaints;
    const char *other_line; /* the last; the loader's, when it has failed */
};

/* The library wraps _exit too, and would write statistics. */
static _Noreturn void leave_unseen(int status)
{
    for (;;) syscall(SYS_exit_group, status);
}

void probe_answer(void)
{
    leave_unseen(library_is_loaded() ? EXIT_SUCCESS : EXIT_FAILURE);
}

static _Noreturn void become_probe(const struct library *library, const char *name, int errors)
{
    /* The pipe may be descriptor 2 already, and then dup2 leaves it to be closed by exec. */
    dup2(errors, STDERR_FILENO);
    fcntl(STDERR_FILENO, F_SETFD, 0);

    /* The user's other libraries expect to start once, in the program. */
    unsetenv("LD_PRELOAD");
    library_preload(library);
    execl(library->command, name, PROBE_ARGUMENT, NULL);
    perror(library->command);
    leave_unseen(EXIT_FAILURE);
}

/* A bad line in a file of rules, or a file that is meant for another tool, is only warned of. */
static bool is_warning(const char *line)
{
    if (text_starts_with(line, SPEAKER "HOUKI_SUPPRESSIONS: cannot read ")) return false;
    return text_starts_with(line, SPEAKER "HOUKI_SUPPRESSIONS: ") ||
           text_starts_with(line, SPEAKER "LSAN_OPTIONS: ");
}

/* A complaint's last clause says how the library carries on, which the command will not. */
static void take_line(struct answer *answer, char *line)
{
    line[strcspn(line, "\n")] = '\0';
    if (is_warning(line)) {
        message_print("%s", line + strlen(SPEAKER));
    } else if (text_starts_with(line, SPEAKER "HOUKI_")) {
        char *last_clause = strrchr(line, ';');
        if (last_clause) *last_clause = '\0';
        message_print("%s", line + strlen(SPEAKER));
        answer->has_complaints = true;
    } else if (*line) {
        answer->other_line = text_format("%s", line);
    }
}

static _Noreturn void give_up(void)
{
    message_exit(STATUS_REFUSED, "cannot check the settings: %s", strerror(errno));
}

static void read_lines(struct answer *answer, int descriptor)
{
    FILE *stream = fdopen(descriptor, "r");
    if (!stream) give_up();
    char *line = NULL;
    for (size_t capacity = 0; getline(&line, &capacity, stream) > 0;) take_line(answer, line);
    free(line);
    fclose(stream);
}

static struct answer ask(const struct library *library, const char *name)
{
    int ends[2];
    pid_t probe = pipe2(ends, O_CLOEXEC) ? -1 : fork();
    if (probe < 0) give_up();
    if (!probe) become_probe(library, name, ends[1]);
    close(ends[1]);

    struct answer answer = {.other_line = "it did not start"};
    read_lines(&answer, ends[0]);
    if (waitpid(probe, &answer.status, 0) < 0) give_up();
    return answer;
}

/* Inside another run, an inherited setting keeps the origin that it has. */
static void note_origin_of_suppressions(void)
{
    const char *setting = settings_value("HOUKI_SUPPRESSIONS");
    if (setting) environment_set("HOUKI_SUPPRESSIONS", setting);
    if (!setting) setting = getenv("LSAN_OPTIONS");
    const char *inherited = strchr(getenv(ORIGIN) ?: "", '\n');
    if (!setting || (inherited && !strcmp(inherited + 1, setting))) return;
    char *folder = getcwd(NULL, 0);
    environment_set(ORIGIN, text_format("%s\n%s", folder ?: "", setting));
    free(folder);
}

void probe_check(const struct library *library, const char *name)
{
    /* An ignored SIGCHLD would discard the probe's status, but the program must inherit it. */
    sighandler_t inherited = signal(SIGCHLD, SIG_DFL);
    struct answer answer = ask(library, name);
    signal(SIGCHLD, inherited);

    if (answer.has_complaints) exit(STATUS_REFUSED);
    if (answer.status)
        message_exit(STATUS_REFUSED, "cannot load %s: %s", library->path,
                     WIFSIGNALED(answer.status) ? strsignal(WTERMSIG(answer.status))
                                                : answer.other_line);
    note_origin_of_suppressions();
}
