/* Programs that are reported on while they run, or that talk to the leak checker. */
#include "tests/programs/reports/scene.h"

#include <fcntl.h>
#include <poll.h>

void __lsan_ignore_object(const void *address) __attribute__((weak));
void __lsan_disable(void) __attribute__((weak));
void __lsan_enable(void) __attribute__((weak));
void __lsan_register_root_region(const void *start, size_t size) __attribute__((weak));
void __lsan_unregister_root_region(const void *start, size_t size) __attribute__((weak));
void __lsan_do_leak_check(void) __attribute__((weak));
int __lsan_do_recoverable_leak_check(void) __attribute__((weak));

/* Under the command the file has other lines too. */
static int reports_written(void)
{
    static const char mark[] = "\"leaks\": ";
    const char *path = getenv("HOUKI_REPORT"), *awaited = mark;
    int file = path ? open(path, O_RDONLY) : -1, reports = 0;
    char bytes[512];
    for (ssize_t got; file >= 0 && (got = read(file, bytes, sizeof bytes)) > 0;) {
        for (const char *at = bytes; at < bytes + got; at++) {
            reports += *at == '\n' && !*awaited;
            if (*awaited || *at == '\n') awaited = *at == *awaited ? awaited + 1 : mark;
        }
    }
    close(file);
    return reports;
}

static void await_reports(int count)
{
    while (reports_written() < count) REQUIRE(poll(NULL, 0, 2) == 0);
}

static void *volatile session_table, *volatile settled_table;

NOINLINE static void push(void *volatile *list, size_t size)
{
    void **node = malloc(size);
    *node = *list;
    *list = node;
}

static pthread_barrier_t turn;

static void *keep_on_stack(void *unused)
{
    for (void *volatile backlog = NULL;; pthread_barrier_wait(&turn)) {
        pthread_barrier_wait(&turn);
        push(&backlog, 48);
    }
    return unused;
}

NOINLINE static void serve(void)
{
    lose(10);
    push(&session_table, 64);
    pthread_barrier_wait(&turn);
    pthread_barrier_wait(&turn);
}

SCENE(signalled_three_times)
{
    pthread_t worker;
    pthread_barrier_init(&turn, NULL, 2);
    REQUIRE(!pthread_create(&worker, NULL, keep_on_stack, NULL));
    for (int number = 1; number < SIGRTMIN - 2; number++) (void)signal(number, SIG_DFL);
    push(&settled_table, 80);
    for (volatile int round = 1; round <= 3; round++) {
        serve();
        REQUIRE(!kill(getpid(), SIGUSR2));
        await_reports(round);
    }
}

static volatile sig_atomic_t handled;

static void handle(int number)
{
    handled = number;
}

SCENE(with_its_own_handler)
{
    REQUIRE(signal(SIGUSR2, handle) == SIG_DFL && signal(SIGUSR2, handle) == handle);
    REQUIRE(!raise(SIGUSR2) && handled == SIGUSR2);
    await_reports(1);
}

SCENE(sleeping_through_the_signal)
{
    timer_t timer;
    timer_create(CLOCK_MONOTONIC, &(struct sigevent){.sigev_signo = SIGUSR2}, &timer);
    timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 20000000}, NULL);
    REQUIRE(usleep(100000) == 0);
    await_reports(1);
}

SCENE(timed_in_a_daemon)
{
    int ends[2];
    REQUIRE(!pipe(ends));
    if (fork()) {
        /* The read ends once the child has closed its end, unless a copy is held for it. */
        REQUIRE(!close(ends[1]) && read(ends[0], &(char){0}, 1) == 0 && wait(NULL) > 0);
        return;
    }
    closefrom(0);
    lose(10);
    await_reports(reports_written() + 6);
    pthread_exit(NULL);
}

NOINLINE static void make_parent(void)
{
    kept = malloc(16);
}

NOINLINE static void attach_child(void)
{
    *(void **)kept = malloc(300);
}

SCENE(a_family_and_a_stranger)
{
    make_parent();
    attach_child();
    lose(5);
}

SCENE(ignoring_and_disabling)
{
    make_parent();
    attach_child();
    __lsan_ignore_object((char *)kept + 3);
    __lsan_disable();
    __lsan_disable();
    __lsan_enable();
    lose(40);
    __lsan_enable();
    kept = malloc(5);
    __lsan_ignore_object(kept);
    free(kept);
    lose(5);
}

SCENE(declaring_roots)
{
    void **page = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    __lsan_register_root_region(page, 4096);
    page[7] = malloc(50);
    REQUIRE(!__lsan_do_recoverable_leak_check());
    __lsan_unregister_root_region(page, 4096);
    REQUIRE(__lsan_do_recoverable_leak_check());
}

SCENE(checking_early)
{
    lose(10);
    __lsan_do_leak_check();
    lose(20);
    printf("went on");
}

SCENE(making_garbage)
{
    static volatile uintptr_t hidden;
    kept = strdup("ignored, so never reclaimed");
    __lsan_ignore_object(kept);
    hidden = ~(uintptr_t)kept;
    for (int i = 0; i < 200000; i++) lose(27);
    REQUIRE(!strcmp((char *)~hidden, "ignored, so never reclaimed"));
}
