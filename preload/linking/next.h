/* The definitions that Houki's wrappers stand in front of. One that libc lacks fails with ENOSYS.
 * Safe in a signal handler. */
#pragma once
#include <aio.h>
#include <dirent.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <malloc.h>
#include <mqueue.h>
#include <netdb.h>
#include <pthread.h>
#include <sched.h>
#include <setjmp.h>
#include <signal.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/sem.h>
#include <sys/sendfile.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <unistd.h>

int __register_atfork(void (*prepare)(void), void (*parent)(void), void (*child)(void),
                      void *module);

int capset(void *header, const void *data);

_Noreturn void __longjmp_chk(jmp_buf target, int value);

void __libc_free(void *block);
void *__libc_realloc(void *block, size_t size);

ssize_t __read_chk(int descriptor, void *bytes, size_t size, size_t room);
ssize_t __recv_chk(int socket, void *bytes, size_t size, size_t room, int flags);

// clang-format off
#define WRAPPED_FUNCTIONS(each) \
    each(_Fork) each(__libc_free) each(__libc_realloc) each(__longjmp_chk) each(__read_chk) \
    each(__recv_chk) each(__register_atfork) each(__sigsetjmp) each(_exit) each(_longjmp) \
    each(_setjmp) each(accept) each(accept4) each(aio_fsync) each(aio_read) each(aio_write) \
    each(capset) each(chroot) each(clone) each(close) each(close_range) each(closedir) \
    each(closefrom) each(connect) each(daemon) each(dlclose) \
    each(dlmopen) each(dlopen) each(dup2) each(dup3) \
    each(epoll_pwait) each(epoll_pwait2) each(epoll_wait) \
    each(execv) each(execve) each(execveat) each(execvp) each(execvpe) each(exit) each(fclose) \
    each(fexecve) each(free) each(freopen) each(getaddrinfo_a) each(ioctl) each(lio_listio) \
    each(longjmp) each(madvise) each(makecontext) each(malloc_usable_size) each(mmap) \
    each(mprotect) each(mq_notify) each(mremap) each(munmap) each(pkey_mprotect) each(posix_spawn) \
    each(posix_spawnp) each(prctl) each(preadv2) each(pthread_cancel) each(pthread_sigqueue) \
    each(pwritev2) each(read) each(readv) each(realloc) each(recv) each(recvfrom) each(recvmmsg) \
    each(recvmsg) each(semtimedop) each(send) each(sendfile) each(sendmmsg) each(sendmsg) \
    each(sendto) each(setjmp) each(setns) each(sigaction) each(sigaltstack) each(siginterrupt) \
    each(siglongjmp) each(signal) each(signalfd) each(sigqueue) each(sigset) each(sigtimedwait) \
    each(sigwait) each(sigwaitinfo) each(splice) each(system) each(sysv_signal) each(unshare) \
    each(vmsplice) each(wait) each(wait3) each(wait4) each(waitid) each(waitpid) each(write) \
    each(writev)
// clang-format on

#define NEXT_INDEX(name) NEXT_##name,
enum next_index { WRAPPED_FUNCTIONS(NEXT_INDEX) NEXT_COUNT };

#define NEXT(name) ((typeof(&(name)))next_find(NEXT_##name))
void *next_find(enum next_index index);

/* libc's own, past any other library's. For the calls that Houki makes for itself. */
#define LIBC(name) ((typeof(&(name)))next_find_in_libc(NEXT_##name))
void *next_find_in_libc(enum next_index index);

/* Whether the two are the same. From this call on, neither changes. */
bool next_is_libc(enum next_index index);
