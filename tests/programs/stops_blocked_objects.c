/* As stops_blocked_calls.c, for calls that each wait on an object of their own: a stop must neither
 * end the wait nor repeat its effect. */
#include "tests/programs/kit/kit.h"

#include <fcntl.h>
#include <mqueue.h>
#include <pty.h>
#include <stdatomic.h>
#include <sys/eventfd.h>
#include <sys/file.h>
#include <sys/inotify.h>
#include <sys/msg.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/un.h>
#include <sys/wait.h>

struct kind {
    const char *name;
    void (*prepare)(struct kind *);
    bool (*wait)(struct kind *); /* whether the call reported what `wake` did */
    void (*wake)(struct kind *);
    int ends[2]; /* the waiter's and the waker's */
    pid_t child;
    pthread_t thread;
    atomic_bool has_returned;
};

static char folder[] = P_tmpdir "/houki-test-XXXXXX";

/* Each kind has one file, in the current folder. */
static int open_own_file(const struct kind *kind)
{
    int file = open(kind->name, O_RDWR | O_CREAT, 0600);
    EXPECT_OF(kind->name, file >= 0);
    return file;
}

static void close_other_end(struct kind *kind)
{
    EXPECT(!close(kind->ends[1]));
}

static void write_line(struct kind *kind)
{
    EXPECT(write(kind->ends[1], "\n", 1) == 1);
}

/* Pipes and terminals */

static void make_fifo(struct kind *kind)
{
    EXPECT(!mkfifo(kind->name, 0600));
}

static bool in_open_to_read(struct kind *kind)
{
    return open(kind->name, O_RDONLY) >= 0;
}

static bool in_open_to_write(struct kind *kind)
{
    return open(kind->name, O_WRONLY) >= 0;
}

static void open_both_ends(struct kind *kind)
{
    open_own_file(kind);
}

static void make_pipe(struct kind *kind)
{
    EXPECT(!pipe(kind->ends));
}

static bool in_splice(struct kind *kind)
{
    return splice(kind->ends[0], NULL, open_own_file(kind), NULL, PAGE, 0) == 1;
}

static bool in_tee(struct kind *kind)
{
    int copy[2];
    return !pipe(copy) && tee(kind->ends[0], copy[1], PAGE, 0) == 1;
}

static bool in_vmsplice(struct kind *kind)
{
    return vmsplice(kind->ends[0], &(struct iovec){(char[2]){0}, 2}, 1, 0) == 1;
}

static void make_terminal(struct kind *kind)
{
    EXPECT(!openpty(&kind->ends[1], &kind->ends[0], NULL, NULL, NULL));
}

static bool in_terminal_read(struct kind *kind)
{
    return read(kind->ends[0], (char[2]){0}, 2) == 1;
}

/* Children */

static void make_child(struct kind *kind)
{
    make_pipe(kind);
    kind->child = fork();
    EXPECT(kind->child >= 0);
    if (kind->child) return;
    close_other_end(kind);
    _exit(read(kind->ends[0], &(char){0}, 1) == 1 ? 7 : EXIT_FAILURE);
}

static bool in_waitpid(struct kind *kind)
{
    int status;
    return waitpid(kind->child, &status, 0) == kind->child && status == W_EXITCODE(7, 0);
}

static bool in_waitid(struct kind *kind)
{
    siginfo_t info;
    return !waitid(P_PID, kind->child, &info, WEXITED) && info.si_status == 7;
}

/* Sockets */

static int connect_to(const struct kind *kind)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", kind->name);
    return connect(socket(AF_UNIX, SOCK_STREAM, 0), (struct sockaddr *)&address, sizeof address);
}

static void make_listener(struct kind *kind)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path, sizeof address.sun_path, "%s", kind->name);
    kind->ends[0] = socket(AF_UNIX, SOCK_STREAM, 0);
    EXPECT(!bind(kind->ends[0], (struct sockaddr *)&address, sizeof address));
    EXPECT(!listen(kind->ends[0], 0));
}

static bool in_accept(struct kind *kind)
{
    return accept(kind->ends[0], NULL, NULL) >= 0;
}

static bool in_connect(struct kind *kind)
{
    return !connect_to(kind);
}

static void connect_one(struct kind *kind)
{
    EXPECT(in_connect(kind));
}

static void accept_one(struct kind *kind)
{
    EXPECT(in_accept(kind));
}

static void make_busy_listener(struct kind *kind)
{
    make_listener(kind);
    connect_one(kind);
}

/* Locks. One that belongs to an open file keeps out the same process's other locks. */

static void make_locked_file(struct kind *kind)
{
    kind->ends[0] = open_own_file(kind);
    kind->ends[1] = open_own_file(kind);
    EXPECT(!flock(kind->ends[1], LOCK_EX));
    EXPECT(!fcntl(kind->ends[1], F_OFD_SETLK, &(struct flock){.l_type = F_WRLCK}));
}

static bool in_flock(struct kind *kind)
{
    return !flock(kind->ends[0], LOCK_EX);
}

static bool in_setlkw(struct kind *kind)
{
    return !fcntl(kind->ends[0], F_SETLKW, &(struct flock){.l_type = F_WRLCK});
}

static bool in_ofd_setlkw(struct kind *kind)
{
    return !fcntl(kind->ends[0], F_OFD_SETLKW, &(struct flock){.l_type = F_WRLCK});
}

/* Message queues, with room for one byte. */

static void make_queue(struct kind *kind)
{
    char name[32];
    snprintf(name, sizeof name, "/houki-test-%d", getpid());
    kind->ends[0] = mq_open(name, O_RDWR | O_CREAT | O_EXCL, 0600,
                            &(struct mq_attr){.mq_maxmsg = 1, .mq_msgsize = 1});
    EXPECT(kind->ends[0] >= 0 && !mq_unlink(name));
}

static bool in_mq_receive(struct kind *kind)
{
    return mq_receive(kind->ends[0], &(char){0}, 1, NULL) == 1;
}

static bool in_mq_send(struct kind *kind)
{
    return !mq_send(kind->ends[0], "", 1, 0);
}

static void receive_one(struct kind *kind)
{
    EXPECT(in_mq_receive(kind));
}

static void send_one(struct kind *kind)
{
    EXPECT(in_mq_send(kind));
}

static void make_full_queue(struct kind *kind)
{
    make_queue(kind);
    send_one(kind);
}

static int old_queue;
static struct {
    long type;
    char text;
} message = {1, 0};

static bool in_msgsnd(struct kind *kind)
{
    return !msgsnd(kind->ends[0], &message, 1, 0);
}

static void make_full_old_queue(struct kind *kind)
{
    struct msqid_ds limits;
    kind->ends[0] = old_queue = msgget(IPC_PRIVATE, 0600);
    EXPECT(!msgctl(old_queue, IPC_STAT, &limits));
    limits.msg_qbytes = 1;
    EXPECT(!msgctl(old_queue, IPC_SET, &limits) && in_msgsnd(kind));
}

static void receive_old_one(struct kind *kind)
{
    EXPECT(msgrcv(kind->ends[0], (long[2]){0}, 1, 0, 0) == 1);
}

/* Events and signals */

static void make_watch(struct kind *kind)
{
    kind->ends[0] = inotify_init();
    kind->ends[1] = open_own_file(kind);
    EXPECT(inotify_add_watch(kind->ends[0], kind->name, IN_MODIFY) >= 0);
}

static bool in_inotify_read(struct kind *kind)
{
    struct inotify_event event;
    return read(kind->ends[0], &event, sizeof event) == sizeof event && event.mask == IN_MODIFY;
}

static void make_counter(struct kind *kind)
{
    kind->ends[0] = eventfd(0, 0);
}

static bool in_eventfd_read(struct kind *kind)
{
    eventfd_t count;
    return !eventfd_read(kind->ends[0], &count) && count == 7;
}

static void count_seven(struct kind *kind)
{
    EXPECT(!eventfd_write(kind->ends[0], 7));
}

static void make_signal_reader(struct kind *kind)
{
    sigset_t wanted;
    sigemptyset(&wanted);
    sigaddset(&wanted, SIGUSR2);
    kind->ends[0] = signalfd(-1, &wanted, 0);
}

static bool in_signalfd_read(struct kind *kind)
{
    struct signalfd_siginfo info;
    return read(kind->ends[0], &info, sizeof info) == sizeof info && info.ssi_signo == SIGUSR2;
}

static bool in_sigwait(struct kind *kind)
{
    (void)kind;
    int number;
    sigset_t wanted;
    sigfillset(&wanted);
    sigdelset(&wanted, SIGCHLD);
    return !sigwait(&wanted, &number) && number == SIGUSR2;
}

static void send_signal(struct kind *kind)
{
    EXPECT(!pthread_kill(kind->thread, SIGUSR2));
}

#define KIND(call, how_prepared, how_woken)                                              \
    {                                                                                    \
        .name = #call, .prepare = (how_prepared), .wait = in_##call, .wake = (how_woken) \
    }

static struct kind kinds[] = {
    KIND(waitpid, make_child, write_line),
    KIND(waitid, make_child, write_line),
    KIND(open_to_read, make_fifo, open_both_ends),
    KIND(open_to_write, make_fifo, open_both_ends),
    KIND(splice, make_pipe, write_line),
    KIND(tee, make_pipe, write_line),
    KIND(vmsplice, make_pipe, write_line),
    KIND(terminal_read, make_terminal, write_line),
    KIND(accept, make_listener, connect_one),
    KIND(connect, make_busy_listener, accept_one),
    KIND(flock, make_locked_file, close_other_end),
    KIND(setlkw, make_locked_file, close_other_end),
    KIND(ofd_setlkw, make_locked_file, close_other_end),
    KIND(mq_receive, make_queue, send_one),
    KIND(mq_send, make_full_queue, receive_one),
    KIND(msgsnd, make_full_old_queue, receive_old_one),
    KIND(inotify_read, make_watch, write_line),
    KIND(eventfd_read, make_counter, count_seven),
    KIND(signalfd_read, make_signal_reader, send_signal),
    KIND(sigwait, NULL, send_signal),
};
static struct kind *const kinds_end = kinds + COUNT_OF(kinds);

static void *wait_in_call(void *argument)
{
    struct kind *kind = argument;
    EXPECT_OF(kind->name, kind->wait(kind));
    kind->has_returned = true;
    return NULL;
}

CASE(calls_on_objects_carry_on, OFTEN_STOPPED)
{
    EXPECT(mkdtemp(folder) && !chdir(folder));
    sigset_t blocked;
    sigemptyset(&blocked);
    sigaddset(&blocked, SIGUSR2);
    pthread_sigmask(SIG_BLOCK, &blocked, NULL);
    for (struct kind *kind = kinds; kind < kinds_end; kind++)
        if (kind->prepare) kind->prepare(kind);
    for (struct kind *kind = kinds; kind < kinds_end; kind++)
        kind->thread = spawn_until_blocked(wait_in_call, kind);

    churn_mb(4);
    churner_start();
    for (struct kind *kind = kinds; kind < kinds_end; kind++) {
        EXPECT_OF(kind->name, !kind->has_returned);
        kind->wake(kind);
        AWAIT_OF(kind->name, kind->has_returned);
        join(kind->thread);
        unlink(kind->name);
    }
    churner_stop();
    EXPECT(!msgctl(old_queue, IPC_RMID, NULL) && !rmdir(folder));
}
