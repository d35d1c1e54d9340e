/* A call that waits without a time limit goes on waiting through stops, and can still be woken or
 * cancelled afterwards. */
#include "tests/programs/kit/kit.h"

#include <poll.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/msg.h>
#include <sys/prctl.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/socket.h>
#include <sys/syscall.h>

enum { PLENTY = 4 << 20, NOBODY = 65534 };

static int queue, semaphores, poller, sockets[2], full[2];
static atomic_bool is_cancelling;
static sem_t semaphore;
static sigset_t only_usr2;

struct message {
    long type;
    char text[8];
};

/* Each returns whether the call reported the event that wake_all causes. */

static bool in_pause(void)
{
    return pause() == -1 && errno == EINTR;
}

static bool in_sigsuspend(void)
{
    return sigsuspend(&only_usr2) == -1 && errno == EINTR;
}

static bool in_sleep(void)
{
    unsigned left = sleep(1000);
    return left > 900 && left <= 1000;
}

static bool in_sigwaitinfo(void)
{
    return sigwaitinfo(&only_usr2, NULL) == SIGUSR2;
}

static bool in_sigtimedwait(void)
{
    return sigtimedwait(&only_usr2, NULL, &(struct timespec){.tv_sec = 1000}) == SIGUSR2;
}

static bool in_msgrcv(void)
{
    struct message message;
    return msgrcv(queue, &message, sizeof message.text, 0, 0) == sizeof message.text &&
           !strcmp(message.text, "awake");
}

static bool in_semop(void)
{
    return !semop(semaphores, &(struct sembuf){.sem_op = -1}, 1);
}

static bool in_sem_wait(void)
{
    return !sem_wait(&semaphore);
}

static bool in_recv(void)
{
    return recv(sockets[0], &(char){0}, 1, MSG_PEEK) == 1;
}

static bool in_poll(void)
{
    struct pollfd wanted = {.fd = sockets[0], .events = POLLIN};
    return poll(&wanted, 1, -1) == 1 && wanted.revents == POLLIN;
}

static bool in_select(void)
{
    fd_set readable;
    FD_ZERO(&readable);
    FD_SET(sockets[0], &readable);
    return select(sockets[0] + 1, &readable, NULL, NULL, NULL) == 1;
}

static bool in_epoll_wait(void)
{
    struct epoll_event event;
    return epoll_wait(poller, &event, 1, 1000 * 1000) == 1 && event.data.fd == sockets[0];
}

/* Far more than a socket holds, so the stops find it part done. A cancelled one returns its count,
 * and the thread ends in the next. */
static bool in_write(void)
{
    static const char plenty[PLENTY];
    while (write(full[0], plenty, sizeof plenty) != sizeof plenty) EXPECT(is_cancelling);
    return true;
}

#define KIND(call) .name = #call, .wait = in_##call

static struct kind {
    const char *name;
    bool (*wait)(void);
    int waking_signal;
    bool is_uncancellable;
    pthread_t thread;
    atomic_bool has_returned, has_cleaned_up;
} kinds[] = {
    {KIND(pause), .waking_signal = SIGUSR1},
    {KIND(sigsuspend), .waking_signal = SIGUSR1},
    {KIND(sleep), .waking_signal = SIGUSR1},
    {KIND(sigwaitinfo), .waking_signal = SIGUSR2},
    {KIND(sigtimedwait), .waking_signal = SIGUSR2},
    {KIND(msgrcv)},
    {KIND(semop), .is_uncancellable = true},
    {KIND(sem_wait)},
    {KIND(recv)},
    {KIND(poll)},
    {KIND(select)},
    {KIND(epoll_wait)},
    {KIND(write)},
};
static struct kind *const kinds_end = kinds + COUNT_OF(kinds);

static void clean_up(void *kind)
{
    ((struct kind *)kind)->has_cleaned_up = true;
}

static void *wait_in_call(void *argument)
{
    struct kind *kind = argument;
    volatile bool is_woken;
    pthread_cleanup_push(clean_up, kind);
    is_woken = kind->wait();
    pthread_cleanup_pop(false);
    kind->has_returned = true;
    return is_woken ? kind : NULL;
}

static void ignore(int number)
{
    (void)number;
}

static void block_all(void)
{
    queue = msgget(IPC_PRIVATE, 0600);
    semaphores = semget(IPC_PRIVATE, 1, 0600);
    poller = epoll_create1(0);
    EXPECT(queue >= 0 && semaphores >= 0 && !socketpair(AF_UNIX, SOCK_STREAM, 0, sockets));
    EXPECT(!epoll_ctl(poller, EPOLL_CTL_ADD, sockets[0],
                      &(struct epoll_event){EPOLLIN, {.fd = sockets[0]}}));
    EXPECT(!socketpair(AF_UNIX, SOCK_STREAM, 0, full));
    sem_init(&semaphore, 0, 0);
    sigemptyset(&only_usr2);
    sigaddset(&only_usr2, SIGUSR2);
    pthread_sigmask(SIG_BLOCK, &only_usr2, NULL);
    handle(SIGUSR1, ignore, 0);

    for (struct kind *kind = kinds; kind < kinds_end; kind++)
        kind->thread = spawn_until_blocked(wait_in_call, kind);
}

static void churn_past_them(void)
{
    churn();
    for (struct kind *kind = kinds; kind < kinds_end; kind++)
        EXPECT_OF(kind->name, !kind->has_returned);
}

static void remove_ipc_objects(void)
{
    msgctl(queue, IPC_RMID, NULL);
    semctl(semaphores, 0, IPC_RMID);
}

static void wake_all(void)
{
    struct message message = {1, "awake"};
    EXPECT(!msgsnd(queue, &message, sizeof message.text, 0));
    EXPECT(!semop(semaphores, &(struct sembuf){.sem_op = 1}, 1));
    EXPECT(!sem_post(&semaphore) && write(sockets[1], "", 1) == 1);
    static char drained[PLENTY];
    EXPECT(recv(full[1], drained, PLENTY, MSG_WAITALL) == PLENTY);
    for (struct kind *kind = kinds; kind < kinds_end; kind++)
        EXPECT(!kind->waking_signal || !pthread_kill(kind->thread, kind->waking_signal));
}

static void wake_and_join_all(void)
{
    wake_all();
    for (struct kind *kind = kinds; kind < kinds_end; kind++)
        EXPECT_OF(kind->name, join(kind->thread) == kind);
    remove_ipc_objects();
}

CASE(calls_carry_on)
{
    block_all();
    churn_past_them();
    wake_and_join_all();
}

/* After setuid, /proc does not show which call a thread is in. The bare call changes this thread
 * alone, whereas libc's would interrupt the others. */
CASE(calls_carry_on_after_setuid)
{
    bool is_root = !geteuid();
    block_all();
    EXPECT(!prctl(PR_SET_DUMPABLE, 0) && (!is_root || !syscall(SYS_setresuid, -1, NOBODY, -1)));
    churn_past_them();
    EXPECT(!is_root || !syscall(SYS_setresuid, -1, 0, -1));
    wake_and_join_all();
}

static void cancel_all(void)
{
    is_cancelling = true;
    for (struct kind *kind = kinds; kind < kinds_end; kind++) {
        if (kind->is_uncancellable) continue;
        EXPECT(!pthread_cancel(kind->thread));
        EXPECT_OF(kind->name, join(kind->thread) == PTHREAD_CANCELED && kind->has_cleaned_up);
    }
}

CASE(calls_are_cancelled_after_stops)
{
    block_all();
    churn_past_them();
    cancel_all();
    remove_ipc_objects();
}

CASE(calls_are_cancelled_among_stops, OFTEN_STOPPED)
{
    block_all();
    churn_past_them();
    churner_start();
    AWAIT(churner_megabytes());
    cancel_all();
    churner_stop();
    remove_ipc_objects();
}
