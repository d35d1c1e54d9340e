#include "collectors/dirty/call_effects.h"

#include "collectors/dirty/dispatch.h"
#include "collectors/dirty/protection.h"
#include "stackscan/linux/system.h"
#include "stackscan/resume/waits.h"

#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>

enum effect {
    UNKNOWN,
    READS,   /* it writes nothing of the program's */
    DIRECT,  /* it writes only inside the blocks that its arguments point to */
    BUFFER,  /* the same, but the second argument is a buffer and the third its size */
    VECTOR,  /* the second and third are an array of struct iovec */
    MESSAGE, /* the second is a struct msghdr */
    MESSAGES,
};

#define AS(effect, name) [SYS_##name] = (effect)
// clang-format off
static const unsigned char effects[] = {
    AS(READS, write), AS(READS, pwrite64), AS(READS, writev), AS(READS, pwritev), AS(READS, sendto),
    AS(READS, sendmsg), AS(READS, open), AS(READS, openat), AS(READS, creat), AS(READS, close),
    AS(READS, close_range), AS(READS, lseek), AS(READS, dup), AS(READS, dup2), AS(READS, dup3),
    AS(READS, access), AS(READS, faccessat), AS(READS, faccessat2), AS(READS, fsync),
    AS(READS, fdatasync), AS(READS, ftruncate), AS(READS, fallocate), AS(READS, fadvise64),
    AS(READS, flock), AS(READS, rename), AS(READS, renameat), AS(READS, renameat2),
    AS(READS, mkdir), AS(READS, mkdirat), AS(READS, rmdir), AS(READS, unlink), AS(READS, unlinkat),
    AS(READS, link), AS(READS, linkat), AS(READS, symlink), AS(READS, symlinkat), AS(READS, chdir),
    AS(READS, fchdir), AS(READS, chmod), AS(READS, fchmod), AS(READS, fchmodat), AS(READS, chown),
    AS(READS, fchown), AS(READS, fchownat), AS(READS, umask), AS(READS, utimensat),
    AS(READS, socket), AS(READS, connect), AS(READS, bind), AS(READS, listen), AS(READS, shutdown),
    AS(READS, setsockopt), AS(READS, epoll_create), AS(READS, epoll_create1), AS(READS, epoll_ctl),
    AS(READS, eventfd2), AS(READS, timerfd_create), AS(READS, memfd_create), AS(READS, getpid),
    AS(READS, getppid), AS(READS, gettid), AS(READS, getuid), AS(READS, geteuid), AS(READS, getgid),
    AS(READS, getegid), AS(READS, getpgrp), AS(READS, sched_yield), AS(READS, sched_setaffinity),
    AS(READS, pause), AS(READS, alarm), AS(READS, kill), AS(READS, tkill), AS(READS, tgkill),
    AS(READS, rt_sigqueueinfo), AS(READS, rt_tgsigqueueinfo), AS(READS, rt_sigsuspend),
    AS(READS, semop), AS(READS, semtimedop), AS(READS, msgsnd), AS(READS, mq_timedsend),
    AS(READS, brk), AS(READS, mmap), AS(READS, munmap), AS(READS, mremap), AS(READS, mprotect),
    AS(READS, madvise), AS(READS, msync), AS(READS, membarrier), AS(READS, exit_group),
    AS(READS, set_robust_list), AS(READS, rseq), AS(READS, sched_setscheduler), AS(READS, prctl),

    AS(DIRECT, stat), AS(DIRECT, fstat), AS(DIRECT, lstat), AS(DIRECT, newfstatat),
    AS(DIRECT, statx), AS(DIRECT, statfs), AS(DIRECT, fstatfs), AS(DIRECT, readlink),
    AS(DIRECT, readlinkat), AS(DIRECT, getcwd), AS(DIRECT, fcntl), AS(DIRECT, ioctl),
    AS(DIRECT, pipe), AS(DIRECT, pipe2), AS(DIRECT, socketpair), AS(DIRECT, accept),
    AS(DIRECT, accept4), AS(DIRECT, getsockname), AS(DIRECT, getpeername), AS(DIRECT, getsockopt),
    AS(DIRECT, sendmmsg), AS(DIRECT, sendfile), AS(DIRECT, splice), AS(DIRECT, copy_file_range),
    AS(DIRECT, poll), AS(DIRECT, ppoll), AS(DIRECT, select), AS(DIRECT, pselect6),
    AS(DIRECT, epoll_wait), AS(DIRECT, epoll_pwait), AS(DIRECT, epoll_pwait2), AS(DIRECT, futex),
    AS(DIRECT, nanosleep), AS(DIRECT, clock_nanosleep), AS(DIRECT, clock_gettime),
    AS(DIRECT, clock_getres), AS(DIRECT, gettimeofday), AS(DIRECT, time), AS(DIRECT, times),
    AS(DIRECT, getitimer), AS(DIRECT, setitimer), AS(DIRECT, timer_settime),
    AS(DIRECT, timer_gettime), AS(DIRECT, timerfd_settime), AS(DIRECT, timerfd_gettime),
    AS(DIRECT, wait4), AS(DIRECT, waitid), AS(DIRECT, getrusage), AS(DIRECT, prlimit64),
    AS(DIRECT, sysinfo), AS(DIRECT, uname), AS(DIRECT, getrandom), AS(DIRECT, getcpu),
    AS(DIRECT, sched_getaffinity), AS(DIRECT, rt_sigtimedwait), AS(DIRECT, msgrcv),
    AS(DIRECT, mq_timedreceive), AS(DIRECT, mincore), AS(DIRECT, rt_sigpending),

    AS(BUFFER, read), AS(BUFFER, pread64), AS(BUFFER, getdents64), AS(BUFFER, recvfrom),
    AS(VECTOR, readv), AS(VECTOR, preadv), AS(VECTOR, preadv2),
    AS(MESSAGE, recvmsg), AS(MESSAGES, recvmmsg),
};
// clang-format on

enum { MOST_PARTS = 1024 };

static bool can_read(const void *start, size_t size)
{
    for (size_t at = 0; at < size; at += MACHINE_PAGE)
        if (!system_can_read((const char *)start + at)) return false;
    return !size || system_can_read((const char *)start + size - 1);
}

static bool pin_vector(const struct iovec *parts, size_t count)
{
    if (count > MOST_PARTS || !can_read(parts, count * sizeof *parts)) return false;
    for (size_t i = 0; i < count; i++)
        protection_pin((uintptr_t)parts[i].iov_base, parts[i].iov_len);
    return true;
}

static bool pin_message(const struct msghdr *message)
{
    if (!can_read(message, sizeof *message)) return false;
    protection_pin((uintptr_t)message, sizeof(struct mmsghdr));
    protection_pin((uintptr_t)message->msg_name, message->msg_namelen);
    protection_pin((uintptr_t)message->msg_control, message->msg_controllen);
    return pin_vector(message->msg_iov, message->msg_iovlen);
}

static void pin_arguments(const long *arguments, int first)
{
    for (int i = first; i < MACHINE_CALL_ARGUMENTS; i++) protection_pin_rest(arguments[i]);
}

static bool touches_heap(long start, long size)
{
    uintptr_t base = (uintptr_t)heap.base;
    return (uintptr_t)start < base + heap_extent() && (uintptr_t)start + size > base;
}

bool call_effects_remap_heap(long number, const long *arguments)
{
    switch (number) {
    case SYS_mmap: return arguments[3] & MAP_FIXED && touches_heap(arguments[0], arguments[1]);
    case SYS_madvise:
        return (int)arguments[2] > MADV_FREE && touches_heap(arguments[0], arguments[1]);
    case SYS_mremap:
    case SYS_munmap:
    case SYS_mprotect:
    case SYS_pkey_mprotect: return touches_heap(arguments[0], arguments[1]);
    default: return false;
    }
}

/* Other requests may have pointers inside their argument. */
static bool is_plain_request(unsigned request)
{
    return _IOC_TYPE(request) == 'T';
}

/* A handler that ran under such a mask could neither write to the heap nor make a call. */
static bool masks_needed_signals(long number, const long *arguments)
{
    const uint64_t *mask = wait_own_mask(number, arguments);
    return mask && (!system_can_read(mask) || *mask & DISPATCH_SIGNALS);
}

static bool is_read_only_futex(int operation)
{
    int command = operation & FUTEX_CMD_MASK;
    return operation & FUTEX_PRIVATE_FLAG &&
           (command == FUTEX_WAIT || command == FUTEX_WAKE || command == FUTEX_WAIT_BITSET ||
            command == FUTEX_WAKE_BITSET);
}

bool call_effects_allow(long number, const long *arguments)
{
    if (number < 0 || (size_t)number >= sizeof effects) return false;
    if (masks_needed_signals(number, arguments)) return false;
    if (number == SYS_ioctl && !is_plain_request(arguments[1])) return false;
    if (number == SYS_prlimit64 && arguments[2]) return false;
    if (number == SYS_prctl && arguments[0] != PR_SET_NAME) return false;
    if (number == SYS_rseq && heap_contains((void *)arguments[0])) return false;
    if (number == SYS_futex && is_read_only_futex((int)arguments[1])) return true;

    switch (effects[number]) {
    case READS: return true;
    case DIRECT: pin_arguments(arguments, 0); return true;
    case BUFFER:
        protection_pin(arguments[1], arguments[2]);
        if (number == SYS_recvfrom) pin_arguments(arguments, 4);
        return true;
    case VECTOR: return pin_vector((const struct iovec *)arguments[1], (unsigned)arguments[2]);
    case MESSAGE: return pin_message((const struct msghdr *)arguments[1]);
    case MESSAGES:
        protection_pin_rest(arguments[4]);
        for (unsigned i = 0; i < (unsigned)arguments[2] && i < MOST_PARTS; i++)
            if (!pin_message(&((const struct mmsghdr *)arguments[1])[i].msg_hdr)) return false;
        return true;
    default: return false;
    }
}
