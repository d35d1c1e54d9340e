/* A sleep or timed wait lasts as long as it was asked to, and ends as it would have, however often
 * and however late the thread is stopped. Every kind waits at once, each in a thread of its own. */
#include "tests/programs/kit/kit.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <linux/futex.h>
#include <mqueue.h>
#include <poll.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/sem.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <sys/timerfd.h>
#include <sys/uio.h>
#include <threads.h>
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

/* The main thread holds these. */
static pthread_mutex_t plain_mutex, inheriting_mutex;
static pthread_rwlock_t shared_lock = PTHREAD_RWLOCK_INITIALIZER;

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

static bool by_thrd_sleep(void)
{
    return !thrd_sleep(RELATIVE, NULL);
}

static bool by_mutex_timedlock(void)
{
    return pthread_mutex_timedlock(&plain_mutex, ABSOLUTE(CLOCK_REALTIME)) == ETIMEDOUT;
}

static bool by_inheriting_mutex_timedlock(void)
{
    return pthread_mutex_timedlock(&inheriting_mutex, ABSOLUTE(CLOCK_REALTIME)) == ETIMEDOUT;
}

static bool by_rwlock_timedrdlock(void)
{
    return pthread_rwlock_timedrdlock(&shared_lock, ABSOLUTE(CLOCK_REALTIME)) == ETIMEDOUT;
}

static bool by_rwlock_clockwrlock(void)
{
    return pthread_rwlock_clockwrlock(&shared_lock, CLOCK_MONOTONIC, ABSOLUTE(CLOCK_MONOTONIC)) ==
           ETIMEDOUT;
}

static bool by_timedjoin(void)
{
    return pthread_timedjoin_np(spawn(idle, NULL), NULL, ABSOLUTE(CLOCK_REALTIME)) == ETIMEDOUT;
}

static mqd_t queue_of_one(void)
{
    char name[32];
    snprintf(name, sizeof name, "/houki-test-%d", gettid());
    mqd_t queue = mq_open(name, O_RDWR | O_CREAT | O_EXCL, 0600,
                          &(struct mq_attr){.mq_maxmsg = 1, .mq_msgsize = 1});
    EXPECT(queue >= 0 && !mq_unlink(name));
    return queue;
}

static bool by_mq_timedreceive(void)
{
    mqd_t queue = queue_of_one();
    return FAILS_WITH(ETIMEDOUT,
                      mq_timedreceive(queue, &(char){0}, 1, NULL, ABSOLUTE(CLOCK_REALTIME)));
}

static bool by_mq_timedsend(void)
{
    mqd_t queue = queue_of_one();
    EXPECT(!mq_send(queue, "", 1, 0));
    return FAILS_WITH(ETIMEDOUT, mq_timedsend(queue, "", 1, 0, ABSOLUTE(CLOCK_REALTIME)));
}

static bool by_timerfd_read(void)
{
    uint64_t expirations;
    int timer = timerfd_create(CLOCK_MONOTONIC, 0);
    EXPECT(!timerfd_settime(timer, 0, &(struct itimerspec){.it_value = duration()}, NULL));
    return read(timer, &expirations, sizeof expirations) == sizeof expirations && expirations == 1;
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

static int full_socket_with_timeout(void)
{
    static const char bytes[PAGE];
    int end = socket_with_timeout(SO_SNDTIMEO);
    while (send(end, bytes, sizeof bytes, MSG_DONTWAIT) > 0) continue;
    return end;
}

static bool by_send_timeout(void)
{
    return FAILS_WITH(EAGAIN, send(full_socket_with_timeout(), "", 1, 0));
}

/* An address with no name asks the kernel to choose one. */
static bool by_accept_timeout(void)
{
    int listener = socket(AF_UNIX, SOCK_STREAM, 0);
    EXPECT(!bind(listener, &(struct sockaddr){.sa_family = AF_UNIX}, sizeof(sa_family_t)));
    EXPECT(!listen(listener, 1));
    EXPECT(!setsockopt(listener, SOL_SOCKET, SO_RCVTIMEO, TIMEVAL, sizeof(struct timeval)));
    return FAILS_WITH(EAGAIN, accept(listener, NULL, NULL));
}

#define ONE_BYTE (&(struct iovec){&(char){0}, 1})
#define ONE_MESSAGE (&(struct mmsghdr){.msg_hdr = {.msg_iov = ONE_BYTE, .msg_iovlen = 1}})

static bool by_recvmmsg_timeout(void)
{
    return FAILS_WITH(EAGAIN, recvmmsg(socket_with_timeout(SO_RCVTIMEO), ONE_MESSAGE, 1, 0, NULL));
}

static bool by_sendmmsg_timeout(void)
{
    return FAILS_WITH(EAGAIN, sendmmsg(full_socket_with_timeout(), ONE_MESSAGE, 1, 0));
}

static bool by_preadv2_timeout(void)
{
    return FAILS_WITH(EAGAIN, preadv2(socket_with_timeout(SO_RCVTIMEO), ONE_BYTE, 1, -1, 0));
}

static bool by_pwritev2_timeout(void)
{
    return FAILS_WITH(EAGAIN, pwritev2(full_socket_with_timeout(), ONE_BYTE, 1, -1, 0));
}

static bool by_sendfile_timeout(void)
{
    int file = memfd_create("sent", 0);
    EXPECT(write(file, "", 1) == 1);
    return FAILS_WITH(EAGAIN, sendfile(full_socket_with_timeout(), file, &(off_t){0}, 1));
}

static bool by_splice_in_timeout(void)
{
    int ends[2];
    EXPECT(!pipe(ends));
    return FAILS_WITH(EAGAIN, splice(socket_with_timeout(SO_RCVTIMEO), NULL, ends[1], NULL, 1, 0));
}

static bool by_splice_out_timeout(void)
{
    int ends[2];
    EXPECT(!pipe(ends) && write(ends[1], "", 1) == 1);
    return FAILS_WITH(EAGAIN, splice(ends[0], NULL, full_socket_with_timeout(), NULL, 1, 0));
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
    {KIND(thrd_sleep)},
    {KIND(mutex_timedlock)},
    {KIND(inheriting_mutex_timedlock)},
    {KIND(rwlock_timedrdlock)},
    {KIND(rwlock_clockwrlock)},
    {KIND(timedjoin)},
    {KIND(mq_timedreceive)},
    {KIND(mq_timedsend)},
    {KIND(timerfd_read)},
};

/* These have no timeout among their arguments. */
static struct kind socket_kinds[] = {
    {KIND(recv_timeout)},      {KIND(read_timeout)},       {KIND(send_timeout)},
    {KIND(accept_timeout)},    {KIND(recvmmsg_timeout)},   {KIND(sendmmsg_timeout)},
    {KIND(preadv2_timeout)},   {KIND(pwritev2_timeout)},   {KIND(sendfile_timeout)},
    {KIND(splice_in_timeout)}, {KIND(splice_out_timeout)},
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

static void take_locks(void)
{
    pthread_mutexattr_t inheriting;
    pthread_mutexattr_init(&inheriting);
    pthread_mutexattr_setprotocol(&inheriting, PTHREAD_PRIO_INHERIT);
    EXPECT(!pthread_mutex_init(&plain_mutex, NULL) && !pthread_mutex_lock(&plain_mutex));
    EXPECT(!pthread_mutex_init(&inheriting_mutex, &inheriting));
    EXPECT(!pthread_mutex_lock(&inheriting_mutex) && !pthread_rwlock_wrlock(&shared_lock));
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
    take_locks();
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
