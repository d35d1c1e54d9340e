/* A threaded program that leaks, for tests/preload/life/surroundings_test.c. The cases that change
 * its surroundings start without the library, as a launcher does, and execute themselves with the
 * one that LATER_PRELOAD names. */
#include "tests/programs/kit/kit.h"

#include <grp.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <stddef.h>
#include <sys/epoll.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

enum { WORKERS = 2, NOBODY = 65534 };

static void *hold_and_leak(void *unused)
{
    void *volatile slots[MANY];
    canaries_fill(slots);
    churn_mb(CHURN_MB / WORKERS);
    canaries_verify(slots);
    return unused;
}

static void *sleep_undisturbed(void *unused)
{
    for (;;) EXPECT(!usleep(20 * 1000));
    return unused;
}

CASE(leaks_in_threads)
{
    pthread_t workers[WORKERS];
    spawn(idle, NULL);
    spawn(sleep_undisturbed, NULL);
    for (int i = 0; i < WORKERS; i++) workers[i] = spawn(hold_and_leak, NULL);
    for (int i = 0; i < WORKERS; i++) join(workers[i]);
    puts("finished");
}

static void launch(void (*prepare)(void))
{
    if (case_executions()) return;
    const char *library = getenv("LATER_PRELOAD");
    EXPECT(library && !setenv("LD_PRELOAD", library, true));
    prepare();
    case_execute_again();
}

static void give_up_root(void)
{
    EXPECT(geteuid() || (!setgroups(0, NULL) && !setgid(NOBODY) && !setuid(NOBODY)));
}

CASE(as_ordinary_user)
{
    launch(give_up_root);
    EXPECT(geteuid());
    leaks_in_threads();
}

#define REFUSE(call, error)                                \
    BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_##call, 0, 1), \
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | (error))

static void install(struct sock_filter *rules, int count)
{
    EXPECT(!prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0));
    EXPECT(!prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &(struct sock_fprog){count, rules}));
}

/* Like a container runtime's default. */
static void install_filter(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        REFUSE(userfaultfd, EPERM),
        REFUSE(unshare, EPERM),
        REFUSE(setns, EPERM),
        REFUSE(mount, EPERM),
        REFUSE(ptrace, EPERM),
        REFUSE(process_vm_readv, EPERM),
        REFUSE(process_vm_writev, EPERM),
        REFUSE(kcmp, EPERM),
        REFUSE(pidfd_getfd, EPERM),
        REFUSE(perf_event_open, EPERM),
        REFUSE(bpf, EPERM),
        REFUSE(move_pages, EPERM),
        REFUSE(io_uring_setup, EPERM),
        REFUSE(io_uring_enter, EPERM),
        REFUSE(io_uring_register, EPERM),
        REFUSE(clone3, ENOSYS),
        REFUSE(close_range, ENOSYS),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    install(rules, COUNT_OF(rules));
}

CASE(in_container)
{
    launch(install_filter);
    EXPECT(unshare(0) == -1 && errno == EPERM);
    leaks_in_threads();
}

/* As after setuid on a machine with swap. Only the pagemap is read at offsets past 4 GiB. */
static void hide_written_pages(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        REFUSE(sysinfo, EPERM),
        REFUSE(ioctl, ENOTTY),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, SYS_pread64, 0, 3),
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, args[3]) + 4),
        BPF_JUMP(BPF_JMP | BPF_JEQ | BPF_K, 0, 1, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ERRNO | EACCES),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    install(rules, COUNT_OF(rules));
}

/* Kernels before 6.13 have no guard regions. */
CASE(with_guards_and_no_pagemap)
{
    enum { INSTALL_GUARD = 102, KINDS = 3 };
    launch(hide_written_pages);
    char *pages[KINDS] = {map(3 * PAGE, MAP_PRIVATE), map(3 * PAGE, MAP_SHARED),
                          map(3 * PAGE, MAP_PRIVATE)};
    for (int i = 0; i < KINDS; i++) {
        canaries_fill((void **)(pages[i] + PAGE));
        for (int guard = 0; guard <= 2; guard += 2)
            EXPECT(!madvise(pages[i] + guard * PAGE, PAGE, INSTALL_GUARD) || errno == EINVAL);
    }
    EXPECT(!mprotect(pages[2], 3 * PAGE, PROT_NONE));
    leaks_in_threads();
    EXPECT(!mprotect(pages[2], 3 * PAGE, PROT_READ));
    for (int i = 0; i < KINDS; i++) canaries_verify((void **)(pages[i] + PAGE));
}

/* Adding a watch seems to succeed, but /proc never shows one. */
static void hide_watches(void)
{
    struct sock_filter rules[] = {
        BPF_STMT(BPF_LD | BPF_W | BPF_ABS, offsetof(struct seccomp_data, nr)),
        REFUSE(epoll_ctl, 0),
        BPF_STMT(BPF_RET | BPF_K, SECCOMP_RET_ALLOW),
    };
    install(rules, COUNT_OF(rules));
}

CASE(with_watches_that_are_not_shown)
{
    launch(hide_watches);
    EXPECT(epoll_create1(0) >= 0);
    leaks_in_threads();
}
