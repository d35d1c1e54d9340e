/* Programs that wait to be inspected. Each prints "ready", and ends when it gets SIGUSR1. It fails
 * if it has noticed anything else. */
#include "tests/programs/reports/scene.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <time.h>

void houki_collect(void) __attribute__((weak));

struct visit {
    char *history;
    struct visit *next;
} * visits;

static atomic_bool is_over;

static void on_signal(int number)
{
    REQUIRE(number == SIGUSR1);
    is_over = true;
}

NOINLINE static void fill(struct visit **list, size_t size)
{
    for (int i = 0; i < 1000; i++) {
        struct visit *visit = malloc(sizeof *visit);
        *visit = (struct visit){calloc(1, size), *list};
        memcpy(visit->history, "a secret of the program's", 26);
        *list = visit;
    }
}

static void say_ready(void)
{
    signal(SIGUSR1, on_signal);
    signal(SIGCHLD, on_signal);
    dprintf(STDOUT_FILENO, "%zu ready\n", mallinfo2().uordblks);
}

/* The signal may come just before a sleep, so they are not endless. */
static void sleep_until_over(void)
{
    while (!is_over) REQUIRE(!nanosleep(&(struct timespec){1, 0}, NULL) || is_over);
    REQUIRE(waitpid(-1, NULL, WNOHANG | __WALL) < 0 && errno == ECHILD);
}

SCENE(asleep)
{
    fill(&visits, 2000);
    say_ready();
    sleep_until_over();
}

static void *lose_some(void *unused)
{
    for (int i = 0; i < 10; i++) lose(700);
    return unused;
}

/* Its first thread makes glibc replace the handler. */
SCENE(leaking_in_a_thread)
{
    run_thread(lose_some);
    asleep();
}

static void do_nothing(union sigval unused)
{
    (void)unused;
}

SCENE(with_a_thread_of_libcs)
{
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = do_nothing};
    REQUIRE(!timer_create(CLOCK_MONOTONIC, &event, &timer));
    asleep();
}

NOINLINE static void wait_beside(struct visit *volatile glimpse)
{
    say_ready();
    sleep_until_over();
    REQUIRE(glimpse);
}

/* The inner frame has a shorter way to most of the list. */
SCENE(holding_in_a_local)
{
    struct visit *mine = NULL;
    fill(&mine, 2000);
    wait_beside(mine->next->next->next);
    REQUIRE(mine);
}

static void *churn(void *unused)
{
    while (!is_over) {
        struct visit *garbage = NULL;
        fill(&garbage, 100);
    }
    return unused;
}

SCENE(busy)
{
    pthread_t thread;
    fill(&visits, 2000);
    REQUIRE(!pthread_create(&thread, NULL, churn, NULL));
    say_ready();
    churn(NULL);
    REQUIRE(!pthread_join(thread, NULL));
    for (const struct visit *visit = visits; visit; visit = visit->next)
        REQUIRE(!strcmp(visit->history, "a secret of the program's"));
}

static void *outlive_main(void *unused)
{
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_UNBLOCK, &all, NULL);
    asleep();
    return unused;
}

SCENE(without_its_main_thread)
{
    pthread_t thread;
    REQUIRE(!pthread_create(&thread, NULL, outlive_main, NULL));
    pthread_exit(NULL);
}

/* It dies if it makes a process. */
static void forbid_children(bool uses_libc)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
        BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_clone, 0, 1),
        BPF_STMT(BPF_RET, SECCOMP_RET_KILL_PROCESS),
        BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
    };
    struct sock_fprog filter = {sizeof rules / sizeof *rules, rules};
    long result = SYS_seccomp;
    REQUIRE(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    if (uses_libc)
        result = prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter);
    else
        __asm__ volatile("syscall"
                         : "+a"(result)
                         : "D"(SECCOMP_SET_MODE_FILTER), "S"(0), "d"(&filter)
                         : "rcx", "r11", "memory");
    REQUIRE(!result);
}

SCENE(confined)
{
    forbid_children(true);
    asleep();
}

SCENE(confined_without_libc)
{
    forbid_children(false);
    asleep();
}

SCENE(without_the_handler)
{
    REQUIRE(!syscall(SYS_rt_sigaction, 33, (long[4]){0}, NULL, 8));
    asleep();
}

SCENE(with_memory_that_forks_lack)
{
    struct visit **page =
        mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    REQUIRE(!madvise(page, 4096, MADV_DONTFORK));
    fill(page, 2000);
    say_ready();
    sleep_until_over();
}

SCENE(after_a_failed_exec)
{
    REQUIRE(execlp("no such program", "", NULL) && errno == ENOENT);
    asleep();
}

SCENE(polling)
{
    int poller = epoll_create1(0);
    say_ready();
    REQUIRE(epoll_wait(poller, &(struct epoll_event){0}, 1, 60000) < 0 && is_over);
}

static long call_number = SYS_nanosleep;

SCENE(asleep_without_libc)
{
    fill(&visits, 2000);
    say_ready();
    while (!is_over) {
        long result = *(volatile long *)&call_number;
        __asm__ volatile("syscall"
                         : "+a"(result)
                         : "D"(&(struct timespec){1, 0}), "S"(0)
                         : "rcx", "r11", "memory");
        REQUIRE(!result || is_over);
    }
}

/* Houki is entered from a handler on the alternate stack, where its own handler runs too, as in Go.
 */
static void collect_on_alternate_stack(int number)
{
    volatile char pattern[8192];
    for (size_t i = 0; i < sizeof pattern; i++) pattern[i] = (char)number;
    houki_collect();
    for (size_t i = 0; i < sizeof pattern; i++) REQUIRE(pattern[i] == number);
}

SCENE(on_an_alternate_stack)
{
    static char stack[1 << 17];
    sigaltstack(&(stack_t){stack, 0, sizeof stack}, NULL);
    sigaction(SIGURG,
              &(struct sigaction){.sa_handler = collect_on_alternate_stack, .sa_flags = SA_ONSTACK},
              NULL);
    fill(&visits, 2000);
    say_ready();
    while (!is_over) raise(SIGURG);
}

/* Each program replaces itself in another way, and has had a thread. */
SCENE(replacing_itself)
{
    char *const words[] = {(char[]){"inspected"}, (char *)__func__, NULL};
    const char *again = getenv("AGAIN");
    bool uses_libc = again && !strcmp(again, "1");
    run_thread(lose_some);
    if (!again) dprintf(STDOUT_FILENO, "0 ready\n");
    setenv("AGAIN", uses_libc ? "0" : "1", 1);
    if (uses_libc) execle("/proc/self/exe", words[0], words[1], NULL, environ);
    syscall(SYS_execve, "/proc/self/exe", words, environ);
}
