/* Calls and set-ups that a stop could disturb in ways of their own. */
#include "tests/programs/kit/kit.h"

#include <netinet/in.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>
#include <sys/wait.h>

static void ignore(int number)
{
    (void)number;
}

CASE(local_connect_times_out, OFTEN_STOPPED)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    socklen_t size = sizeof address;
    int listener = socket(AF_UNIX, SOCK_STREAM, 0), late = socket(AF_UNIX, SOCK_STREAM, 0);
    EXPECT(!bind(listener, (void *)&address, sizeof address.sun_family) && !listen(listener, 0));
    EXPECT(!getsockname(listener, (void *)&address, &size));
    EXPECT(!connect(socket(AF_UNIX, SOCK_STREAM, 0), (void *)&address, size));
    setsockopt(late, SOL_SOCKET, SO_SNDTIMEO, &(struct timeval){0, 100000}, sizeof(struct timeval));
    churner_start();
    EXPECT(connect(late, (void *)&address, size) == -1 && errno == EAGAIN);
    churner_stop();
}

static int ends[2];

static void *send_slowly(void *unused)
{
    for (int i = 0; i < 8; i++) EXPECT(!usleep(10000) && send(ends[1], "x", 1, 0) == 1);
    return unused;
}

CASE(many_messages_all_arrive, OFTEN_STOPPED)
{
    struct iovec part = {(char[4]){0}, 4};
    struct mmsghdr messages[4];
    for (int i = 0; i < 4; i++)
        messages[i] = (struct mmsghdr){{.msg_iov = &part, .msg_iovlen = 1}, 0};
    EXPECT(!socketpair(AF_UNIX, SOCK_DGRAM, 0, ends));
    churner_start();
    spawn(send_slowly, NULL);
    EXPECT(recvmmsg(ends[0], messages, 4, 0, NULL) == 4);
    EXPECT(recvmmsg(ends[0], messages, 3, 0, &(struct timespec){PATIENCE_SECONDS, 0}) == 3);
    EXPECT(recvmmsg(ends[0], messages, 4, 0, &(struct timespec){0}) == 1);
    churner_stop();
}

CASE(low_water_mark_is_reached, OFTEN_STOPPED)
{
    char bytes[16];
    EXPECT(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    EXPECT(!setsockopt(ends[0], SOL_SOCKET, SO_RCVLOWAT, &(int){7}, sizeof(int)));
    churner_start();
    spawn(send_slowly, NULL);
    EXPECT(readv(ends[0], (struct iovec[]){{bytes, 2}, {bytes + 2, 14}}, 2) >= 7);
    EXPECT(is_filled(bytes, 'x', 7));
    churner_stop();
}

static void send_halves_until_closed(void)
{
    close(ends[0]);
    while (send(ends[1], "xxxx", 4, MSG_NOSIGNAL) == 4) usleep(1000);
    _exit(EXIT_SUCCESS);
}

static void receive_whole(void)
{
    sigset_t mask;
    struct iovec part = {(char[8]){0}, 8};
    struct msghdr message = {NULL, 0, &part, 1, (long[8]){0}, sizeof(long[8]), 0};
    EXPECT(recvmsg(ends[0], &message, 0) == 8);
    EXPECT(!pthread_sigmask(SIG_SETMASK, NULL, &mask) && !sigismember(&mask, SIGTERM));
}

/* The sender is another process, so that the rest can come during a stop. */
CASE(a_read_that_need_not_wait_again_keeps_the_mask, OFTEN_STOPPED)
{
    EXPECT(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    EXPECT(!setsockopt(ends[0], SOL_SOCKET, SO_RCVLOWAT, &(int){8}, sizeof(int)));
    if (!fork()) send_halves_until_closed();
    ballast();
    while_churning(receive_whole);
    EXPECT(!close(ends[0]) && wait(NULL) > 0);
}

static void connect_by_tcp(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    ends[1] = socket(AF_INET, SOCK_STREAM, 0);
    EXPECT(!bind(listener, (void *)&address, size) && !listen(listener, 1));
    EXPECT(!getsockname(listener, (void *)&address, &size));
    EXPECT(!connect(ends[1], (void *)&address, size));
    ends[0] = accept(listener, NULL, NULL);
}

/* TCP wakes a reader only once that many bytes are unread. */
CASE(low_water_mark_is_reached_over_tcp, OFTEN_STOPPED)
{
    connect_by_tcp();
    EXPECT(!setsockopt(ends[0], SOL_SOCKET, SO_RCVLOWAT, &(int){8}, sizeof(int)));
    churner_start();
    spawn(send_slowly, NULL);
    EXPECT(read(ends[0], (char[16]){0}, 16) == 8);
    churner_stop();
}

/* Only TCP waits for all that is to be peeked at. */
CASE(peek_waits_for_all, OFTEN_STOPPED)
{
    connect_by_tcp();
    churner_start();
    spawn(send_slowly, NULL);
    EXPECT(recv(ends[0], (char[8]){0}, 8, MSG_PEEK | MSG_WAITALL) == 8);
    churner_stop();
}

union control {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
};

static void *send_descriptor_late(void *unused)
{
    union control control = {{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    struct iovec part = {(char[]){"cd"}, 2};
    memcpy(CMSG_DATA(&control.header), &ends[1], sizeof(int));
    EXPECT(send(ends[1], "ab", 2, 0) == 2 && !usleep(50000));
    EXPECT(sendmsg(ends[1], &(struct msghdr){NULL, 0, &part, 1, &control, sizeof control, 0}, 0) ==
           2);
    return unused;
}

CASE(passed_descriptors_are_not_lost, OFTEN_STOPPED)
{
    EXPECT(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    churner_start();
    spawn(send_descriptor_late, NULL);
    bool has_descriptor = false;
    for (size_t left = 4; left;) {
        struct iovec part = {(char[4]){0}, left};
        struct msghdr message = {
            NULL, 0, &part, 1, &(union control){.bytes = {0}}, sizeof(union control), 0};
        ssize_t got = recvmsg(ends[0], &message, MSG_WAITALL);
        EXPECT(got > 0);
        left -= got;
        has_descriptor |= message.msg_controllen > 0;
    }
    EXPECT(has_descriptor);
    churner_stop();
}

static void *signal_soon(void *thread)
{
    EXPECT(!usleep(20000) && !pthread_kill(*(pthread_t *)thread, SIGUSR1));
    return NULL;
}

CASE(a_calls_own_mask_holds, OFTEN_STOPPED)
{
    sigset_t mask;
    pthread_t self = pthread_self();
    sigemptyset(&mask);
    sigaddset(&mask, SIGUSR1);
    handle(SIGUSR1, ignore, 0);
    churner_start();
    pthread_t sender = spawn(signal_soon, &self);
    EXPECT(ppoll(NULL, 0, &(struct timespec){0, 200000000}, &mask) == 0);
    join(sender);
    churner_stop();
}

CASE(waitpid_beats_its_own_signal, OFTEN_STOPPED, .proof = PROOF_NO_STATISTICS)
{
    sigset_t all, before;
    sigfillset(&all);
    handle(SIGCHLD, ignore, 0);
    pthread_sigmask(SIG_BLOCK, &all, &before);
    churner_start();
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    for (int i = 0; i < 40; i++) {
        pid_t child = fork();
        if (!child) _exit(usleep(2000));
        EXPECT(waitpid(child, NULL, 0) == child);
    }
    churner_stop();
}
