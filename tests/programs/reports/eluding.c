/* Programs whose leaks a check could miss. Only those that say so leak. */
#include "tests/programs/reports/scene.h"

#include <dlfcn.h>
#include <gnu/lib-names.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <poll.h>
#include <semaphore.h>
#include <spawn.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

#define STATIC_PROGRAM TEST_BUILD "/tests/tools/programs/secure-static"

static char *const no_words[] = {(char[]){"other"}, NULL};

static void exit_raw(void)
{
    __asm__ volatile("syscall" : : "a"(SYS_exit_group), "D"(0));
}

static void be_killed(void)
{
    raise(SIGKILL);
}

/* Its parent's id changes once that has ended, and so has made its report. */
static void outlive(pid_t parent)
{
    while (getppid() == parent) poll(NULL, 0, 1);
}

static pid_t start_child(void (*run)(void))
{
    pid_t child = fork();
    REQUIRE(child >= 0);
    if (child) return child;
    run();
    _exit(0);
}

SCENE(does_nothing)
{
}

SCENE(leaks)
{
    lose(10);
}

SCENE(exits_raw)
{
    exit_raw();
}

SCENE(is_killed)
{
    be_killed();
}

SCENE(has_a_child_that_exits_raw)
{
    REQUIRE(waitpid(start_child(exit_raw), NULL, 0) > 0);
}

SCENE(has_a_child_that_is_killed)
{
    siginfo_t info;
    REQUIRE(!waitid(P_PID, start_child(be_killed), &info, WEXITED) && info.si_status == SIGKILL);
}

static void *wait_for_killed_child(void *unused)
{
    int status;
    REQUIRE(wait4(start_child(be_killed), &status, 0, NULL) > 0 && WTERMSIG(status) == SIGKILL);
    return unused;
}

SCENE(has_a_thread_whose_child_is_killed)
{
    run_thread(wait_for_killed_child);
}

SCENE(ignores_a_child_that_is_killed)
{
    signal(SIGCHLD, SIG_IGN);
    start_child(be_killed);
    REQUIRE(wait(NULL) < 0);
}

SCENE(leaves_an_orphan_that_is_killed)
{
    pid_t parent = getpid();
    if (fork()) return;
    outlive(parent);
    be_killed();
}

SCENE(spawns_a_static_program)
{
    REQUIRE(!posix_spawn(NULL, STATIC_PROGRAM, NULL, NULL, no_words, environ) && wait(NULL) > 0);
}

SCENE(becomes_a_static_program)
{
    REQUIRE(!chdir(TEST_BUILD "/tests/tools"));
    execv("programs/secure-static", no_words);
    REQUIRE(!"returned");
}

SCENE(spawns_without_environment)
{
    REQUIRE(!posix_spawnp(NULL, "true", NULL, NULL, no_words, (char *[]){NULL}) && wait(NULL) > 0);
}

#define ALLOW(call) \
    BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_##call, 0, 1), BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW)

/* It allows what an allocator and the loader need. */
SCENE(installs_a_filter)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        ALLOW(mmap),
        ALLOW(munmap),
        ALLOW(mremap),
        ALLOW(mprotect),
        ALLOW(madvise),
        ALLOW(futex),
        ALLOW(brk),
        ALLOW(getrandom),
        ALLOW(openat),
        ALLOW(read),
        ALLOW(pread64),
        ALLOW(fstat),
        ALLOW(newfstatat),
        ALLOW(close),
        ALLOW(exit_group),
        BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS),
    };
    struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
    REQUIRE(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    REQUIRE(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
}

SCENE(exits_at_once_under_a_filter)
{
    installs_a_filter();
    _exit(0);
}

SCENE(opens_a_library_under_a_filter)
{
    installs_a_filter();
    void *library = dlopen(LIBM_SO, RTLD_NOW);
    REQUIRE(library && !dlclose(library));
}

static sem_t has_interrupted, has_reaped;
static _Atomic bool has_forked_enough;

/* The pause lets the other thread begin its next fork. */
static void reap(int number)
{
    (void)number;
    sem_post(&has_interrupted);
    poll(NULL, 0, 1);
    wait(NULL);
    sem_post(&has_reaped);
}

static void *interrupt_and_fork(void *other)
{
    start_child(does_nothing);
    for (int i = 0; i < 100; i++) {
        poll(NULL, 0, 1);
        REQUIRE(!pthread_kill(*(pthread_t *)other, SIGUSR1) && !sem_wait(&has_interrupted));
        start_child(does_nothing);
        REQUIRE(!sem_wait(&has_reaped));
    }
    has_forked_enough = true;
    return NULL;
}

SCENE(waits_in_a_handler_inside_malloc_beside_a_fork)
{
    pthread_t self = pthread_self(), forker;
    REQUIRE(!sem_init(&has_interrupted, 0, 0) && !sem_init(&has_reaped, 0, 0));
    REQUIRE(!sigaction(SIGUSR1, &(struct sigaction){.sa_handler = reap}, NULL));
    REQUIRE(!pthread_create(&forker, NULL, interrupt_and_fork, &self));
    while (!has_forked_enough) free(kept = malloc(100000));
    REQUIRE(!pthread_join(forker, NULL) && wait(NULL) > 0);
}

/* Each of these children is checked, or owes nothing. */
SCENE(starts_children_in_every_way)
{
    pid_t child;
    for (int i = 0; i < 20; i++)
        REQUIRE(!posix_spawnp(&child, "true", NULL, NULL, no_words, environ));
    REQUIRE(posix_spawn(&child, "/absent", NULL, NULL, no_words, environ));
    for (volatile int fails = 0; fails < 2; fails++) {
        if (vfork()) continue; // NOLINT(clang-analyzer-security.insecureAPI.vfork): it is the point
        execvp(fails ? "/absent" : "true", no_words);
        _exit(1);
    }
    if (!fork()) {
        execv("/absent", no_words);
        exit(1);
    }
    REQUIRE(!system("true")); // NOLINT(cert-env33-c): likewise
    while (wait(NULL) > 0) continue;
}

SCENE(becomes_a_daemon)
{
    REQUIRE(!daemon(0, 0));
}

SCENE(leaks_and_becomes_a_daemon)
{
    lose(10);
    REQUIRE(!daemon(0, 0));
}

SCENE(leaks_as_a_daemon)
{
    pid_t parent = getpid();
    REQUIRE(!daemon(0, 0));
    outlive(parent);
    poll(NULL, 0, 200);
    lose(10);
}

/* Prints the daemon's id. */
SCENE(leaks_as_a_daemon_that_stays)
{
    REQUIRE(!daemon(0, 1));
    lose(10);
    dprintf(STDOUT_FILENO, "%d\n", getpid());
    poll(NULL, 0, 60000);
}
