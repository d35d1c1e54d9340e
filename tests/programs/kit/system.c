#include "tests/programs/kit/kit.h"

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/wait.h>
#include <time.h>

pthread_t spawn(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    EXPECT(!pthread_create(&thread, NULL, run, argument));
    return thread;
}

void *join(pthread_t thread)
{
    void *result;
    EXPECT(!pthread_join(thread, &result));
    return result;
}

void *idle(void *unused)
{
    for (;;) pause();
    return unused;
}

void *end_at_once(void *unused)
{
    return unused;
}

struct line {
    char text[256];
};

/* Without stdio, which would allocate. Empty if the file cannot be read. */
static struct line read_line(const char *path)
{
    struct line line = {0};
    int file = open(path, O_RDONLY | O_CLOEXEC);
    if (file < 0) return line;
    if (read(file, line.text, sizeof line.text - 1) < 0) *line.text = '\0';
    close(file);
    return line;
}

static struct line read_task_line(pid_t thread, const char *name)
{
    char path[64];
    snprintf(path, sizeof path, "/proc/self/task/%d/%s", thread, name);
    return read_line(path);
}

long blocking_call(pid_t thread)
{
    char *end;
    struct line line = read_task_line(thread, "syscall");
    long number = strtol(line.text, &end, 10);
    return end == line.text ? -1 : number;
}

bool is_interruptible(pid_t thread)
{
    struct line line = read_task_line(thread, "stat");
    const char *after_name = strrchr(line.text, ')');
    return after_name && after_name[2] == 'S';
}

struct start {
    void *(*run)(void *);
    void *argument;
    _Atomic pid_t thread;
};

static void *announce_then_run(void *shared)
{
    struct start *start = shared;
    void *(*run)(void *) = start->run;
    void *argument = start->argument;
    start->thread = gettid();
    return run(argument);
}

bool are_calls_shown(void)
{
    return !access("/proc/self/syscall", F_OK);
}

static bool is_blocked_or_gone(pid_t thread)
{
    if (thread && !are_calls_shown() && is_interruptible(thread)) return true;
    return thread && (blocking_call(thread) >= 0 || tgkill(getpid(), thread, 0));
}

pthread_t spawn_until_blocked(void *(*run)(void *), void *argument)
{
    struct start start = {run, argument, 0};
    pthread_t thread = spawn(announce_then_run, &start);
    AWAIT(is_blocked_or_gone(start.thread));
    return thread;
}

void in_child(void (*run)(void))
{
    int status;
    pid_t child = fork();
    EXPECT(child >= 0);
    if (!child) {
        run();
        _exit(EXIT_SUCCESS);
    }
    EXPECT(wait(&status) == child && status == 0);
}

void handle(int number, void (*handler)(int), int flags)
{
    EXPECT(!sigaction(number, &(struct sigaction){.sa_handler = handler, .sa_flags = flags}, NULL));
}

void *map(size_t size, int flags)
{
    void *pages = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_ANONYMOUS | flags, -1, 0);
    EXPECT(pages != MAP_FAILED);
    return pages;
}

size_t resident_bytes(void)
{
    struct line line = read_line("/proc/self/statm");
    const char *second_field = strchr(line.text, ' ');
    EXPECT(second_field);
    return strtoul(second_field, NULL, 10) * PAGE;
}

double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

void signal_me_every(int number, long microseconds)
{
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = number};
    struct timespec period = {.tv_nsec = microseconds * 1000};
    timer_t timer;
    event._sigev_un._tid = gettid();
    EXPECT(!timer_create(CLOCK_MONOTONIC, &event, &timer));
    EXPECT(!timer_settime(timer, 0, &(struct itimerspec){period, period}, NULL));
}

__asm__(".pushsection .text\n"
        ".globl call_on_stack\n"
        "call_on_stack:\n"
        "    push %rbx\n"
        "    mov %rsp, %rbx\n"
        "    mov %rdi, %rsp\n"
        "    call *%rsi\n"
        "    mov %rbx, %rsp\n"
        "    pop %rbx\n"
        "    ret\n"
        ".popsection");
