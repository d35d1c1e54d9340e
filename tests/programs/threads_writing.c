/* Writes to the heap, by the program and by the kernel, while marking is under way. */
#include "tests/programs/kit/kit.h"
#include "tests/support/random.h"

#include <dirent.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <sys/syscall.h>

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

/* Pointers hop between old blocks, a global and registers. */
CASE(moving_pointers, .uses_both_trackers = true, .stays_concurrent = true)
{
    ballast();
    for (int i = 0; i < BOXES; i++) {
        boxes[i] = calloc(1, 2000);
        EXPECT(boxes[i]);
        *boxes[i] = canary();
    }
    parked = canary();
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
