/* Each of libc's ways to make a process or run a program, while another thread collects. */
#include "tests/programs/kit/kit.h"

#include <fcntl.h>
#include <link.h>
#include <pty.h>
#include <semaphore.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/wait.h>

static void *volatile inherited[MANY];

static void expect_status(const char *subject, pid_t child, int expected)
{
    int status;
    EXPECT_OF(subject, child > 0 && waitpid(child, &status, 0) == child);
    EXPECT_OF(subject, status == W_EXITCODE(expected, 0));
}

/* Executing. The script ends with 7 if its arguments, more than fit in registers, and its
 * environment have arrived. */

#define SHELL "/bin/sh"
#define SCRIPT "[ \"$*\" = 'a b c d e' ] && exit $STATUS"
#define ARGUMENTS "sh", "-c", SCRIPT, "sh", "a", "b", "c", "d", "e", NULL

static char *const *const arguments = (char *const *)(const char *const[]){ARGUMENTS};
static char *const *const environment = (char *const *)(const char *const[]){"STATUS=7", NULL};

static void by_execl(void)
{
    execl(SHELL, ARGUMENTS);
}

static void by_execlp(void)
{
    execlp("sh", ARGUMENTS);
}

static void by_execle(void)
{
    execle(SHELL, ARGUMENTS, environment);
}

static void by_execv(void)
{
    execv(SHELL, arguments);
}

static void by_execvp(void)
{
    execvp("sh", arguments);
}

static void by_execve(void)
{
    execve(SHELL, arguments, environment);
}

static void by_execvpe(void)
{
    execvpe("sh", arguments, environment);
}

static void by_fexecve(void)
{
    fexecve(open(SHELL, O_RDONLY | O_CLOEXEC), arguments, environment);
}

static void by_execveat(void)
{
    execveat(open("/bin", O_PATH | O_CLOEXEC), "sh", arguments, environment, 0);
}

enum { INHERITED_STATUS = 8, GIVEN_STATUS = 7 };

#define KIND(how, status)               \
    {                                   \
#how, by_##how, status##_STATUS \
    }

static const struct kind {
    const char *name;
    void (*execute)(void);
    int status;
} kinds[] = {
    KIND(execl, INHERITED), KIND(execlp, INHERITED), KIND(execle, GIVEN),
    KIND(execv, INHERITED), KIND(execvp, INHERITED), KIND(execve, GIVEN),
    KIND(execvpe, GIVEN),   KIND(fexecve, GIVEN),    KIND(execveat, GIVEN),
};

/* NOLINTBEGIN(clang-analyzer-security.insecureAPI.vfork, clang-analyzer-unix.Vfork) */
NOINLINE static pid_t vfork_and_execute(const struct kind *kind)
{
    pid_t child = vfork();
    if (child) return child;
    kind->execute();
    _exit(EXIT_FAILURE);
}
/* NOLINTEND(clang-analyzer-security.insecureAPI.vfork, clang-analyzer-unix.Vfork) */

/* The child is likely to be in the middle of a cycle of its own. */
static pid_t fork_and_execute(const struct kind *kind)
{
    pid_t child = fork();
    if (child) return child;
    churn_mb(2);
    kind->execute();
    _exit(EXIT_FAILURE);
}

CASE(every_exec_after_vfork_and_fork, .skips_ignore_free = true)
{
    EXPECT(!setenv("STATUS", "8", true));
    canaries_fill(inherited);
    churner_start();
    for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        expect_status(kind->name, vfork_and_execute(kind), kind->status);
        expect_status(kind->name, fork_and_execute(kind), kind->status);
    }
    churner_stop();
    canaries_verify(inherited);
}

/* Forking and spawning */

static void expect_line(int from, const char *expected)
{
    char line[32] = {0};
    for (size_t i = 0; i < strlen(expected); i++) EXPECT_OF(expected, read(from, line + i, 1) == 1);
    EXPECT_OF(expected, !strcmp(line, expected) && !close(from));
}

static void collect_in_child(void)
{
    churn_mb(3);
    canaries_verify(inherited);
}

static void by_system(void)
{
    EXPECT(system("exit 7") == W_EXITCODE(7, 0));
}

/* libc keeps the actions, and its copies of their paths, in blocks. */
static void by_spawn_with_actions(void)
{
    int ends[2];
    pid_t child;
    posix_spawn_file_actions_t actions;
    EXPECT(!pipe(ends) && !posix_spawn_file_actions_init(&actions));
    EXPECT(!posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO));
    EXPECT(!posix_spawn_file_actions_addchdir_np(&actions, "/dev"));
    EXPECT(!posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "null", O_RDONLY, 0));
    EXPECT(!posix_spawn_file_actions_addclosefrom_np(&actions, STDERR_FILENO + 1));
    churn_mb(2);
    const char *words[] = {"sh", "-c", "read line || pwd -P", NULL};
    EXPECT(!posix_spawn(&child, SHELL, &actions, NULL, (char **)words, environ));
    EXPECT(!posix_spawn_file_actions_destroy(&actions) && !close(ends[1]));
    expect_line(ends[0], "/dev\n");
    expect_status("posix_spawn", child, 0);
}

static void by_failed_spawn(void)
{
    EXPECT(posix_spawn(&(pid_t){0}, "/dev/null/nothing", NULL, NULL, arguments, environ) ==
           ENOTDIR);
}

static void by_forkpty(void)
{
    int terminal;
    pid_t child = forkpty(&terminal, NULL, NULL, NULL);
    if (!child) {
        collect_in_child();
        _exit(write(STDOUT_FILENO, "yes", 3) != 3);
    }
    expect_status("forkpty", child, 0);
    expect_line(terminal, "yes");
}

/* As the reaper, this process gets the daemon for a child. */
static void by_daemon(void)
{
    int ends[2];
    pid_t child, orphan;
    EXPECT(!pipe(ends));
    if (!(child = fork())) {
        churn_mb(2);
        EXPECT(!daemon(false, true));
        collect_in_child();
        orphan = getsid(0);
        _exit(write(ends[1], &orphan, sizeof orphan) != sizeof orphan);
    }
    expect_status("daemon's parent", child, 0);
    EXPECT(!close(ends[1]) && read(ends[0], &orphan, sizeof orphan) == sizeof orphan);
    expect_status("daemon", orphan, 0);
    EXPECT(!close(ends[0]));
}

CASE(every_fork_and_spawn)
{
    static void (*const ways[])(void) = {by_system, by_spawn_with_actions, by_failed_spawn,
                                         by_forkpty, by_daemon};
    EXPECT(!prctl(PR_SET_CHILD_SUBREAPER, 1));
    canaries_fill(inherited);
    churner_start();
    for (int i = 0; i < 2 * COUNT_OF(ways); i++) ways[i % COUNT_OF(ways)]();
    churner_stop();
    canaries_verify(inherited);
}

/* The child inherits the loader's lock from a thread that it does not have. */

static sem_t has_lock, may_unlock;

static int stay_in_callback(struct dl_phdr_info *module, size_t size, void *unused)
{
    (void)module, (void)size, (void)unused;
    EXPECT(!sem_post(&has_lock) && !sem_wait(&may_unlock));
    return 1;
}

static void *hold_loader_lock(void *unused)
{
    dl_iterate_phdr(stay_in_callback, NULL);
    return unused;
}

static void collect_with_time_limit(void)
{
    alarm(PATIENCE_SECONDS);
    collect_in_child();
}

CASE(fork_beside_dl_iterate_phdr, .proof = PROOF_CHILDREN_TOO, .settings = "HOUKI_GROWTH=0")
{
    EXPECT(!sem_init(&has_lock, 0, 0) && !sem_init(&may_unlock, 0, 0));
    pthread_t holder = spawn(hold_loader_lock, NULL);
    EXPECT(!sem_wait(&has_lock));
    canaries_fill(inherited);
    in_child(collect_with_time_limit);
    churn();
    in_child(collect_with_time_limit);
    EXPECT(!sem_post(&may_unlock));
    join(holder);
}
