/* What makes Houki go on as a plain allocator. tests/preload/life/standing_down_test.c runs these.
 */
#include "tests/programs/kit/library.h"

#include <linux/filter.h>
#include <linux/io_uring.h>
#include <linux/seccomp.h>
#include <malloc.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { UNAVAILABLE = 77 };
#define DISGUISE UINT64_C(0x5555555555555555)

void *__libc_malloc(size_t size);

static volatile uintptr_t disguised[MANY];

static NOINLINE void hide_canaries(void)
{
    for (int i = 0; i < MANY; i++) disguised[i] = (uintptr_t)canary() ^ DISGUISE;
}

/* Nothing is reclaimed, and free works in every mode. */
static void expect_plain_allocator(void)
{
    hide_canaries();
    churn_mb(8);
    for (int i = 0; i < MANY; i++) EXPECT(is_intact((void *)(disguised[i] ^ DISGUISE)));
    size_t before = mallinfo2().uordblks;
    for (int i = 0; i < 100000; i++) free(malloc(1000));
    EXPECT(mallinfo2().uordblks < before + MB);
}

static long without_libc(long number, long first, long second, const void *third)
{
    __asm__ volatile("syscall"
                     : "+a"(number)
                     : "D"(first), "S"(second), "d"(third)
                     : "rcx", "r11", "memory");
    return number;
}

#define ON(call, action) BPF_JUMP(BPF_JMP | BPF_JEQ, SYS_##call, 0, 1), BPF_STMT(BPF_RET, action)

static struct sock_filter rules[] = {
    BPF_STMT(BPF_LD | BPF_W | BPF_ABS, 0),
    ON(openat, SECCOMP_RET_KILL_PROCESS),
    ON(newfstatat, SECCOMP_RET_KILL_PROCESS),
    ON(clone, SECCOMP_RET_KILL_PROCESS),
    ON(clone3, SECCOMP_RET_KILL_PROCESS),
    ON(ioctl, SECCOMP_RET_KILL_PROCESS),
    ON(membarrier, SECCOMP_RET_KILL_PROCESS),
    ON(mincore, SECCOMP_RET_KILL_PROCESS),
    ON(rt_tgsigqueueinfo, SECCOMP_RET_KILL_PROCESS),
    BPF_STMT(BPF_RET, SECCOMP_RET_ALLOW),
};
static const struct sock_fprog filter = {COUNT_OF(rules), rules};

static void prepare_for_filter(void)
{
    spawn(idle, NULL);
    ballast();
    churn_mb(8);
    EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
}

CASE(filter_by_prctl)
{
    prepare_for_filter();
    EXPECT(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter));
    expect_plain_allocator();
}

CASE(filter_for_all_threads)
{
    prepare_for_filter();
    for (int twice = 0; twice < 2; twice++)
        EXPECT(!syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, SECCOMP_FILTER_FLAG_TSYNC, &filter));
    expect_plain_allocator();
}

CASE(filter_without_libc)
{
    EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    EXPECT(!without_libc(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, &filter));
    expect_plain_allocator();
}

static void *volatile held[24 * MB / 1000];

/* The last of them come after a collection, so that the thread still owns their spans. */
static void *hold_blocks_and_idle(void *unused)
{
    for (size_t i = 0; i < COUNT_OF(held); i++) {
        if (i == COUNT_OF(held) - COUNT_OF(held) / 16) houki_collect();
        held[i] = memset(malloc(1000), 1, 1000);
    }
    return idle(unused);
}

/* Before a collection notices the filter, an idle thread's spans are wanted, the pages of large
 * slots are judged, and the trigger is reviewed with no recent reading of the cgroup. */
CASE(filter_without_libc_long_before_a_collection)
{
    spawn(hold_blocks_and_idle, NULL);
    AWAIT(held[COUNT_OF(held) - 1]);
    EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    EXPECT(!without_libc(SYS_seccomp, SECCOMP_SET_MODE_FILTER, 0, &filter));
    usleep(30000);
    malloc_trim(0);
    for (int i = 0; i < MANY; i++) held[i] = malloc(20000);
    churn_mb(64);
    expect_plain_allocator();
}

/* An ordinary user needs a namespace, and that needs a single thread. */
static void become_able_to_chroot(void)
{
    if (geteuid() && unshare(CLONE_NEWUSER)) exit(UNAVAILABLE);
    if (chroot("/")) exit(UNAVAILABLE);
}

CASE(chroot_without_proc)
{
    become_able_to_chroot();
    spawn(idle, NULL);
    churn_mb(8);
    EXPECT(!chroot("."));
    expect_plain_allocator();
}

CASE(chroot_without_libc)
{
    become_able_to_chroot();
    EXPECT(!without_libc(SYS_chroot, (long)".", 0, NULL));
    expect_plain_allocator();
}

CASE(chroot_that_keeps_proc_or_fails)
{
    become_able_to_chroot();
    EXPECT(chroot("missing") == -1 && errno == ENOENT);
    churn();
}

CASE(io_uring)
{
    if (syscall(SYS_io_uring_setup, 4, &(struct io_uring_params){0}) < 0) exit(UNAVAILABLE);
    expect_plain_allocator();
}

/* Its polling thread never answers a signal. */
CASE(io_uring_with_a_worker_without_libc)
{
    struct io_uring_params parameters = {.flags = IORING_SETUP_SQPOLL};
    if (without_libc(SYS_io_uring_setup, 4, (long)&parameters, NULL) < 0) exit(UNAVAILABLE);
    expect_plain_allocator();
}

CASE(kernel_aio)
{
    if (syscall(SYS_io_setup, 4, &(long){0})) exit(UNAVAILABLE);
    expect_plain_allocator();
}

CASE(blocks_from_glibc)
{
    void *block = realloc(memset(__libc_malloc(CANARY_SIZE), CANARY_BYTE, CANARY_SIZE), 1000);
    EXPECT(is_intact(block) && malloc_usable_size(block) >= 1000);
    free(block);
    expect_plain_allocator();
}
