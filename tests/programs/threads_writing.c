/* Writes to the heap, by the program and by the kernel, while marking is under way. */
#define HOUKI_WEAK
#include "preload/houki.h"
#include "tests/programs/kit/kit.h"
#include "tests/support/random.h"

#include <dirent.h>
#include <fcntl.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <sys/random.h>
#include <sys/syscall.h>
#include <xmmintrin.h>

enum { BOXES = 1024 };
static void *_Atomic *boxes[BOXES];
static void *_Atomic parked;

static void shuffle(void)
{
    static struct random random = {1};
    for (int i = 0; i < 256; i++) {
        void *block = atomic_exchange(&parked, NULL);
        block = atomic_exchange(boxes[random_below(&random, BOXES)], block);
        EXPECT(is_intact(block));
        if (i % 16 == 0) {
            free(block);
            block = canary();
        }
        parked = block;
    }
}

static void fill_boxes(void)
{
    ballast();
    for (int i = 0; i < BOXES; i++) {
        boxes[i] = calloc(1, 2000);
        EXPECT(boxes[i]);
        *boxes[i] = canary();
    }
    parked = canary();
}

/* Pointers hop between old blocks, a global and registers. */
CASE(moving_pointers, .uses_both_trackers = true, .stays_concurrent = true)
{
    fill_boxes();
    while_churning(shuffle);
    for (int i = 0; i < BOXES; i++) EXPECT(is_intact(*boxes[i]));
}

enum { WRITTEN_PAGES = 64 };
static sigjmp_buf recovery;
static volatile char *forbidden, *written;

static void on_fault(int number, siginfo_t *fault, void *context)
{
    (void)number, (void)context;
    EXPECT(fault->si_addr == forbidden);
    siglongjmp(recovery, 1);
}

static void write_then_fault(void)
{
    for (int page = 0; page < WRITTEN_PAGES; page++) written[page * PAGE]++;
    if (sigsetjmp(recovery, 1)) return;
    *forbidden = 1;
    EXPECT(!"a fault");
}

CASE(own_segv_handler, .uses_both_trackers = true, .stays_concurrent = true)
{
    struct sigaction action = {.sa_sigaction = on_fault, .sa_flags = SA_SIGINFO};
    ballast();
    written = calloc(WRITTEN_PAGES, PAGE);
    forbidden = map(PAGE, MAP_PRIVATE);
    EXPECT(written && !mprotect((void *)forbidden, PAGE, PROT_NONE));
    EXPECT(!sigaction(SIGSEGV, &action, NULL));
    while_churning(write_then_fault);
}

enum { BUFFER_SIZE = 256 << 10 };
static char *buffers[2];
static FILE *zeros;

/* fread, getc and readdir make their system calls where no wrapper sees them. */
static void read_through_libc(void)
{
    EXPECT(read(fileno(zeros), buffers[0], BUFFER_SIZE) > 0);
    EXPECT(fread(buffers[1], 1, BUFFER_SIZE, zeros) == BUFFER_SIZE);
    for (int i = 0; i < 5000; i++) EXPECT(getc(zeros) == 0);
    DIR *root = opendir("/");
    EXPECT(root && readdir(root) && !closedir(root));
}

static void read_without_libc(void)
{
    long result = SYS_read;
    __asm__ volatile("syscall"
                     : "+a"(result)
                     : "D"(fileno(zeros)), "S"(buffers[0]), "d"(PAGE)
                     : "rcx", "r11", "memory");
    EXPECT(result == PAGE);
}

static void read_while_marking(void (*step)(void))
{
    ballast();
    zeros = fopen("/dev/zero", "r");
    EXPECT(zeros);
    for (int i = 0; i < 2; i++) buffers[i] = canary_of(BUFFER_SIZE);
    while_churning(step);
}

CASE(kernel_writes_to_heap, .uses_both_trackers = true, .stays_concurrent = true)
{
    read_while_marking(read_through_libc);
}

CASE(raw_system_call, .uses_both_trackers = true, .stays_concurrent = true)
{
    read_while_marking(read_without_libc);
}

/* A new thread has its maker's mask and rounding, and the kernel writes to the heap for it. */
static void *take_over_a_canary(void *box)
{
    sigset_t mask;
    EXPECT(!pthread_sigmask(SIG_BLOCK, NULL, &mask));
    EXPECT(sigismember(&mask, SIGSEGV) && !sigismember(&mask, SIGUSR1));
    EXPECT(_MM_GET_ROUNDING_MODE() == _MM_ROUND_UP);
    EXPECT(getrandom((char *)box + 64, 64, 0) == 64);
    return atomic_exchange((void *_Atomic *)box, atomic_exchange(&parked, NULL));
}

static void start_and_end_a_thread(void)
{
    static struct random random = {1};
    parked = join(spawn(take_over_a_canary, boxes[random_below(&random, BOXES)]));
    EXPECT(is_intact(parked));
}

CASE(threads_come_and_go_during_cycles, TRACKED)
{
    sigset_t faults;
    sigemptyset(&faults);
    sigaddset(&faults, SIGSEGV);
    EXPECT(!pthread_sigmask(SIG_SETMASK, &faults, NULL));
    _MM_SET_ROUNDING_MODE(_MM_ROUND_UP);
    fill_boxes();
    while_churning(start_and_end_a_thread);
    for (int i = 0; i < BOXES; i++) EXPECT(is_intact(*boxes[i]));
}

static atomic_bool has_forked_enough;

static void *keep_starting_threads(void *unused)
{
    while (!has_forked_enough) {
        pthread_t threads[4];
        for (int i = 0; i < COUNT_OF(threads); i++) threads[i] = spawn(end_at_once, NULL);
        for (int i = 0; i < COUNT_OF(threads); i++) join(threads[i]);
    }
    return unused;
}

/* As they are while the mprotect tracker is armed. */
static bool are_calls_trapped(void)
{
    char status[4096] = {0};
    int file = open("/proc/self/status", O_RDONLY);
    EXPECT(read(file, status, sizeof status - 1) > 0 && !close(file));
    const char *caught = strstr(status, "SigCgt:");
    return caught && strtoull(caught + strlen("SigCgt:"), NULL, 16) >> (SIGSYS - 1) & 1;
}

static void collect_and_end(void)
{
    if (houki_collect) houki_collect();
    syscall(SYS_exit_group, 0);
}

CASE(children_are_forked_while_threads_come_and_go, .uses_both_trackers = true, OFTEN_STOPPED,
     .proof = PROOF_SOME_RECLAIMED)
{
    pthread_t starters[] = {spawn(keep_starting_threads, NULL), spawn(keep_starting_threads, NULL),
                            spawn(keep_starting_threads, NULL)};
    for (int i = 0; i < 80; i++) {
        for (int j = 0; j < 20 && !are_calls_trapped(); j++) {
            for (int k = 0; k < 300; k++) canary();
        }
        usleep(i * 7 % 400);
        in_child(collect_and_end);
    }
    has_forked_enough = true;
    for (int i = 0; i < COUNT_OF(starters); i++) join(starters[i]);
    churn_mb(4);
}

static void *die_holding(void *mutex)
{
    EXPECT(!pthread_mutex_lock(mutex));
    usleep(5000);
    return NULL;
}

static pthread_mutex_t *robust;

static void outlive_an_owner(void)
{
    join(spawn(die_holding, robust));
    EXPECT(pthread_mutex_trylock(robust) == EOWNERDEAD);
    EXPECT(!pthread_mutex_consistent(robust) && !pthread_mutex_unlock(robust));
}

CASE(a_thread_ends_with_a_robust_mutex_in_the_heap, .uses_both_trackers = true,
     .skips_ignore_free = true)
{
    pthread_mutexattr_t attributes;
    pthread_mutexattr_init(&attributes);
    pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    EXPECT((robust = malloc(MB)) && !pthread_mutex_init(robust, &attributes));
    ballast();
    while_churning(outlive_an_owner);
}
