/* A sleep or timed wait lasts as long as it was asked to, and ends as it would have, however often
 * and however late the thread is stopped. Every kind waits at once, each in a thread of its own. */
#include "tests/programs/kit/kit.h"

#include <dlfcn.h>
#include <linux/futex.h>
#include <poll.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <time.h>

static int milliseconds;

static struct timespec duration(void)
{
    return (struct timespec){milliseconds / 1000, milliseconds % 1000 * 1000000L};
}

static struct timespec deadline(clockid_t clock)
{
    struct timespec time;
    clock_gettime(clock, &time);
    long nanoseconds = time.tv_nsec + milliseconds * 1000000L;
    return (struct timespec){time.tv_sec + nanoseconds / 1000000000, nanoseconds % 1000000000};
}

#define RELATIVE ((struct timespec[]){duration()})
#define ABSOLUTE(clock) ((struct timespec[]){deadline(clock)})
#define TIMEVAL (&(struct timeval){milliseconds / 1000, milliseconds % 1000 * 1000L})
#define FAILS_WITH(error, call) ((call) == -1 && errno == (error))

static sigset_t never_sent;
static int poller, semaphores;

/* Each returns whether the call reported that its time was up. */

static bool by_nanosleep(void)
{
    return !nanosleep(RELATIVE, NULL);
}

static bool by_nanosleep_in_place(void)
{
    struct timespec time = duration();
    return !nanosleep(&time, &time);
}

static bool by_usleep(void)
{
    return !usleep(milliseconds * 1000);
}

static bool by_relative_clock_nanosleep(void)
{
    return !clock_nanosleep(CLOCK_MONOTONIC, 0, RELATIVE, NULL);
}

static bool by_absolute_clock_nanosleep(void)
{
    return !clock_nanosleep(CLOCK_REALTIME, TIMER_ABSTIME, ABSOLUTE(CLOCK_REALTIME), NULL);
}

static bool by_poll(void)
{
    return !poll(&(struct pollfd){.fd = poller, .events = POLLIN}, 1, milliseconds);
}

static bool by_ppoll(void)
{
    return !ppoll(NULL, 0, RELATIVE, &never_sent);
}

static bool by_select(void)
{
    fd_set readable;
    FD_ZERO(&readable);
    FD_SET(poller, &readable);
    return !select(poller + 1, &readable, NULL, NULL, TIMEVAL) && !FD_ISSET(poller, &readable);
}

static bool by_pselect(void)
{
    return !pselect(0, NULL, NULL, NULL, RELATIVE, &never_sent);
}

static bool by_epoll_wait(void)
{
    return !epoll_wait(poller, &(struct epoll_event){0}, 1, milliseconds);
}

static bool by_epoll_pwait(void)
{
    return !epoll_pwait(poller, &(struct epoll_event){0}, 1, milliseconds, &never_sent);
}

/* Looked up, because glibc 2.34 does not have it yet. */
static bool by_epoll_pwait2(void)
{
    int (*wait)(int, struct epoll_event *, int, const struct timespec *, const sigset_t *) =
        dlsym(RTLD_DEFAULT, "epoll_pwait2");
    if (!dlvsym(RTLD_DEFAULT, "epoll_pwait2", "GLIBC_2.35")) return by_epoll_pwait();
    return !wait(poller, &(struct epoll_event){0}, 1, RELATIVE, &never_sent);
}

static bool by_epoll_wait_through_syscall(void)
{
    return !syscall(SYS_epoll_wait, poller, &(struct epoll_event){0}, 1, milliseconds);
}

static bool by_sigtimedwait(void)
{
    return FAILS_WITH(EAGAIN, sigtimedwait(&never_sent, NULL, RELATIVE));
}

static bool by_sem_timedwait(void)
{
    sem_t semaphore;
    sem_init(&semaphore, 0, 0);
    return FAILS_WITH(ETIMEDOUT, sem_timedwait(&semaphore, ABSOLUTE(CLOCK_REALTIME)));
}

static bool by_cond_timedwait(void)
{
    pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
    pthread_cond_t condition = PTHREAD_COND_INITIALIZER;
    pthread_mutex_lock(&mutex);
    return pthread_cond_timedwait(&condition, &mutex, ABSOLUTE(CLOCK_REALTIME)) == ETIMEDOUT;
}

static bool by_semtimedop(void)
{
    return FAILS_WITH(EAGAIN, semtimedop(semaphores, &(struct sembuf){.sem_op = -1}, 1, RELATIVE));
}

static bool by_futex(void)
{
    return FAILS_WITH(ETIMEDOUT, syscall(SYS_futex, &(int){0}, FUTEX_WAIT_PRIVATE, 0, RELATIVE));
}

static int socket_with_timeout(int option)
{
    int ends[2];
    EXPECT(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    EXPECT(!setsockopt(ends[0], SOL_SOCKET, option, TIMEVAL, sizeof(struct timeval)));
    return ends[0];
}

static bool by_recv_timeout(void)
{
    return FAILS_WITH(EAGAIN, recv(socket_with_timeout(SO_RCVTIMEO), &(char){0}, 1, 0));
}

static bool by_read_timeout(void)
{
    return FAILS_WITH(EAGAIN, read(socket_with_timeout(SO_RCVTIMEO), &(char){0}, 1));
}

static bool by_send_timeout(void)
{
    static const char bytes[PAGE];
    int end = socket_with_timeout(SO_SNDTIMEO);
    while (send(end, bytes, sizeof bytes, MSG_DONTWAIT) > 0) continue;
    return FAILS_WITH(EAGAIN, send(end, bytes, sizeof bytes, 0));
}

#define KIND(how) .name = #how, .wait = by_##how

struct kind {
    const char *name;
    bool (*wait)(void);
    pthread_t thread;
    bool timed_out;
    int error;
    double seconds;
};

static struct kind call_kinds[] = {
    {KIND(nanosleep)},
    {KIND(nanosleep_in_place)},
    {KIND(usleep)},
    {KIND(relative_clock_nanosleep)},
    {KIND(absolute_clock_nanosleep)},
    {KIND(poll)},
    {KIND(ppoll)},
    {KIND(select)},
    {KIND(pselect)},
    {KIND(epoll_wait)},
    {KIND(epoll_pwait)},
    {KIND(epoll_pwait2)},
    {KIND(epoll_wait_through_syscall)},
    {KIND(sigtimedwait)},
    {KIND(sem_timedwait)},
    {KIND(cond_timedwait)},
    {KIND(semtimedop)},
    {KIND(futex)},
};

/* These have no timeout among their arguments. */
static struct kind socket_kinds[] = {
    {KIND(recv_timeout)},
    {KIND(read_timeout)},
    {KIND(send_timeout)},
};

static struct kind *kinds;
static int kind_count;
static atomic_int finished;

static void *time_wait(void *argument)
{
    struct kind *kind = argument;
    double began = now();
    kind->timed_out = kind->wait();
    kind->error = errno;
    kind->seconds = now() - began;
    finished++;
    return NULL;
}

static void start_waits(struct kind *chosen, int count, int length)
{
    kinds = chosen;
    kind_count = count;
    milliseconds = length;
    sigemptyset(&never_sent);
    sigaddset(&never_sent, SIGUSR2);
    poller = epoll_create1(0);
    semaphores = semget(IPC_PRIVATE, 1, 0600);
    EXPECT(poller >= 0 && semaphores >= 0);
    for (int i = 0; i < kind_count; i++) kinds[i].thread = spawn(time_wait, &kinds[i]);
}

/* Names every kind that went wrong, not just the first. */
static void judge_waits(double most_seconds)
{
    /* Some timeouts are counted in ticks of the kernel's clock. */
    double least_seconds = milliseconds / 1000.0 - 0.01;
    int faults = 0;
    for (struct kind *kind = kinds; kind < kinds + kind_count; kind++) {
        join(kind->thread);
        if (kind->timed_out && kind->seconds >= least_seconds && kind->seconds < most_seconds)
            continue;
        fprintf(stderr, "%s: %s after %.3f s\n", kind->name,
                kind->timed_out ? "timed out" : strerror(kind->error), kind->seconds);
        faults++;
    }
    semctl(semaphores, 0, IPC_RMID);
    EXPECT(!faults);
}

/* A wait that started afresh at each stop would last for as long as the churn does. */
static void stop_often(struct kind *chosen, int count)
{
    enum { MOST_SECONDS = 3 };
    churner_start();
    start_waits(chosen, count, 200);
    for (double began = now(); finished < count && now() - began < MOST_SECONDS;) usleep(1000);
    churner_stop();
    judge_waits(MOST_SECONDS);
}

/* A wait that counted from its first stop would last 1.8 seconds. */
static void stop_late(struct kind *chosen, int count)
{
    start_waits(chosen, count, 1000);
    usleep(800 * 1000);
    churn_mb(3);
    judge_waits(1.7);
}

CASE(waits_stopped_often, OFTEN_STOPPED)
{
    stop_often(call_kinds, COUNT_OF(call_kinds));
}

CASE(waits_stopped_late, OFTEN_STOPPED, .proof = PROOF_SOME_RECLAIMED)
{
    stop_late(call_kinds, COUNT_OF(call_kinds));
}

CASE(socket_timeouts_stopped_often, OFTEN_STOPPED)
{
    stop_often(socket_kinds, COUNT_OF(socket_kinds));
}

CASE(socket_timeouts_stopped_late, OFTEN_STOPPED, .proof = PROOF_SOME_RECLAIMED)
{
    stop_late(socket_kinds, COUNT_OF(socket_kinds));
}
