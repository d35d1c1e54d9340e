/* Ways for a process to end. Each loses 100 bytes, unless it says otherwise. */
#include "tests/programs/reports/scene.h"

#include <assert.h>
#include <fcntl.h>
#include <spawn.h>
#include <sys/resource.h>

static void lose_and_buffer(void)
{
    lose(100);
    printf("buffered");
}

SCENE(by_return)
{
    lose_and_buffer();
}

SCENE(by_exit)
{
    lose_and_buffer();
    exit(3);
}

SCENE(by_underscore_exit)
{
    lose_and_buffer();
    _exit(3);
}

SCENE(by_quick_exit)
{
    lose_and_buffer();
    quick_exit(3);
}

static void *exit_from_thread(void *unused)
{
    exit(unused ? 0 : 3);
}

SCENE(from_a_thread)
{
    lose_and_buffer();
    run_thread(exit_from_thread);
}

SCENE(by_last_thread_ending)
{
    lose_and_buffer();
    pthread_exit(NULL);
}

SCENE(by_interrupt)
{
    struct sigaction action;
    REQUIRE(!sigaction(SIGINT, NULL, &action) && action.sa_handler == SIG_DFL);
    REQUIRE(signal(SIGINT, SIG_DFL) == SIG_DFL);
    lose_and_buffer();
    REQUIRE(!raise(SIGINT));
}

static void raise_again(int number)
{
    REQUIRE(!raise(number));
}

SCENE(by_a_handler_that_raises_again)
{
    lose_and_buffer();
    sigaction(SIGTERM, &(struct sigaction){.sa_handler = raise_again, .sa_flags = SA_RESETHAND},
              NULL);
    REQUIRE(!raise(SIGTERM));
}

SCENE(by_termination_while_allocating)
{
    timer_t timer;
    lose_and_buffer();
    timer_create(CLOCK_MONOTONIC, &(struct sigevent){.sigev_signo = SIGTERM}, &timer);
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 5000000}, NULL);
    for (;;) free(malloc(5000));
}

SCENE(by_any_signal)
{
    int number = (int)strtol(getenv("SIGNAL") ?: "", NULL, 10);
    struct sigaction action;
    REQUIRE(!sigaction(number, NULL, &action) && action.sa_handler == SIG_DFL && !action.sa_flags);
    REQUIRE(signal(number, SIG_IGN) == SIG_DFL && !raise(number));
    REQUIRE(signal(number, SIG_DFL) == SIG_IGN);
    lose_and_buffer();
    REQUIRE(!kill(getpid(), number));
}

SCENE(by_assertion)
{
    lose_and_buffer();
    REQUIRE(!close(STDERR_FILENO));
    assert(kept);
}

static void say_handled(int number)
{
    REQUIRE(number && write(STDOUT_FILENO, "handled ", 8) == 8);
}

/* Only the second time is it the end. */
SCENE(by_abort_with_a_handler_that_returns)
{
    REQUIRE(signal(SIGABRT, say_handled) == SIG_DFL && !raise(SIGABRT));
    REQUIRE(signal(SIGABRT, say_handled) == say_handled);
    lose_and_buffer();
    abort();
}

static int broken_pipe(void)
{
    int ends[2];
    REQUIRE(!pipe(ends) && !close(ends[0]));
    return ends[1];
}

static pthread_barrier_t writers;

static void *write_in_vain(void *unused)
{
    int descriptor = broken_pipe();
    pthread_barrier_wait(&writers);
    REQUIRE(write(descriptor, "x", 1) == 1);
    return unused;
}

SCENE(by_broken_pipes_in_many_threads)
{
    enum { WRITERS = 8 };
    pthread_t thread;
    lose_and_buffer();
    pthread_barrier_init(&writers, NULL, WRITERS);
    for (int i = 1; i < WRITERS; i++) REQUIRE(!pthread_create(&thread, NULL, write_in_vain, NULL));
    write_in_vain(NULL);
}

static void write_to_stderr(int number)
{
    _exit(write(STDERR_FILENO, "x", 1) ? number : 0);
}

SCENE(by_broken_stderr_inside_malloc)
{
    REQUIRE(dup2(broken_pipe(), STDERR_FILENO) >= 0 && signal(SIGALRM, write_to_stderr) != SIG_ERR);
    ualarm(2000, 0);
    for (;;) free(malloc(24));
}

SCENE(by_alarm_with_stderr_full)
{
    int ends[2];
    lose(100);
    REQUIRE(!pipe(ends) && dup2(ends[1], STDERR_FILENO) >= 0);
    ualarm(50000, 0);
    for (;;) (void)fputs("more than anybody reads, and more than anybody reads\n", stderr);
}

/* Bound at load time, since the lazy binder needs as much stack as a signal does. */
static void (*volatile bound_abort)(void) = abort;

static void abort_with_little_room(int number)
{
    volatile char used[3000];
    used[0] = (char)number;
    if (used[0]) bound_abort();
}

SCENE(by_abort_on_a_small_stack)
{
    enum { GUARD = 4096, SIZE = 8192 };
    char *stack = mmap(NULL, GUARD + SIZE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(!mprotect(stack + GUARD, SIZE, PROT_READ | PROT_WRITE));
    REQUIRE(!sigaltstack(&(stack_t){stack + GUARD, 0, SIZE}, NULL));
    sigaction(SIGUSR1,
              &(struct sigaction){.sa_handler = abort_with_little_room, .sa_flags = SA_ONSTACK},
              NULL);
    REQUIRE(!raise(SIGUSR1));
}

SCENE(ignoring_interrupts)
{
    lose_and_buffer();
    REQUIRE(signal(SIGINT, SIG_IGN) == SIG_DFL && !raise(SIGINT));
}

static void close_stderr(void)
{
    REQUIRE(!fclose(stderr));
}

SCENE(closing_stderr)
{
    lose_and_buffer();
    REQUIRE(!chdir("/") && !atexit(close_stderr));
}

SCENE(closing_everything)
{
    lose(100);
    REQUIRE(!chdir("/"));
    closefrom(0);
}

static void count_child_signal(int number)
{
    REQUIRE(!number);
}

static void expect_no_child(void)
{
    REQUIRE(waitpid(-1, NULL, WNOHANG | __WALL) == -1);
}

int __lsan_do_recoverable_leak_check(void) __attribute__((weak));

SCENE(watching_for_children)
{
    lose_and_buffer();
    REQUIRE(signal(SIGCHLD, count_child_signal) != SIG_ERR && __lsan_do_recoverable_leak_check());
    expect_no_child();
}

static void expect_status(pid_t child, int expected)
{
    int status;
    REQUIRE(waitpid(child, &status, 0) == child && WIFEXITED(status));
    REQUIRE(WEXITSTATUS(status) == expected);
}

/* The forked child loses 7 bytes, and the spawned one 100 of its own. */
SCENE(with_children)
{
    lose(100);
    pid_t child = fork();
    if (!child) {
        lose(7);
        exit(5);
    }
    expect_status(child, 5);
    child = vfork(); /* NOLINT(clang-analyzer-security.insecureAPI.vfork) */
    if (!child) _exit(6);
    expect_status(child, 6);
    char *arguments[] = {(char[]){"endings"}, (char[]){"by_underscore_exit"}, NULL};
    REQUIRE(!posix_spawn(&child, "/proc/self/exe", NULL, NULL, arguments, environ));
    expect_status(child, 3);
}

static void exit_at_once(int number)
{
    _exit(number ? 3 : 0);
}

SCENE(from_a_handler_inside_malloc)
{
    REQUIRE(signal(SIGALRM, exit_at_once) != SIG_ERR);
    ualarm(2000, 0);
    for (;;) free(malloc(24));
}
