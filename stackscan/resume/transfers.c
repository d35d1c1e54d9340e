#include "stackscan/resume/transfers.h"

#include "stackscan/linux/system.h"
#include "stackscan/resume/transfer_kinds.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/uio.h>

enum { LARGEST_TRANSFER = 0x7ffff000 };

struct vector {
    struct iovec *parts;
    size_t count;
};

static struct vector vector_of(const struct transfer *transfer, const long *arguments)
{
    if (transfer->shape == VECTOR)
        return (struct vector){(struct iovec *)arguments[1], (unsigned)arguments[2]};
    const struct msghdr *message = (const struct msghdr *)arguments[1];
    return (struct vector){message->msg_iov, message->msg_iovlen};
}

static size_t unread_bytes(int descriptor)
{
    int count = 0;
    system_call(SYS_ioctl, descriptor, FIONREAD, &count);
    return count;
}

static size_t size_of(const struct transfer *transfer, const long *arguments, size_t done)
{
    size_t size = 0;
    switch (transfer->shape) {
    case BUFFER: size = arguments[2]; break;
    case MESSAGES: size = (unsigned)arguments[2]; break;
    case FROM_FILE: size = arguments[3]; break;
    case FROM_PIPE:
        size = done + unread_bytes((int)arguments[0]);
        if (size > (size_t)arguments[4]) size = arguments[4];
        break;
    case RANDOM: size = arguments[1]; break;
    case VECTOR:
    case MESSAGE:
        for (struct vector rest = vector_of(transfer, arguments); rest.count; rest.count--)
            size += rest.parts++->iov_len;
        break;
    default: break;
    }
    return size < LARGEST_TRANSFER ? size : LARGEST_TRANSFER;
}

/* The program's array cannot be changed, so a part that was begun is finished by itself. */
static struct vector skip_bytes(struct vector vector, size_t bytes, size_t most,
                                struct iovec *scratch)
{
    for (; bytes >= vector.parts->iov_len; vector.count--) bytes -= vector.parts++->iov_len;
    if (!bytes && most == SIZE_MAX) return vector;
    size_t rest = vector.parts->iov_len - bytes;
    *scratch = (struct iovec){(char *)vector.parts->iov_base + bytes, rest < most ? rest : most};
    return (struct vector){scratch, 1};
}

/* The kernel has overwritten the size of the program's buffer for control data, so there is nowhere
 * to put any. Bytes that come with some, such as descriptors, are left for the next call. */
static long receive_without_control(struct wait *wait, struct iovec part)
{
    struct msghdr message = {.msg_iov = &part, .msg_iovlen = 1};
    long ready = system_call(SYS_recvmsg, wait->arguments[0], &message, MSG_PEEK | MSG_DONTWAIT);
    if (ready <= 0 || message.msg_flags & MSG_CTRUNC) return 0;
    part.iov_len = ready;
    return system_call(SYS_recvmsg, wait->arguments[0], &message, MSG_DONTWAIT);
}

/* A read that is given more room than it still needs would wait for its minimum all over again. */
static long transfer_more(struct wait *wait, const struct transfer *transfer, size_t most)
{
    if (!wait->done) return wait_call(wait, wait->number, wait->arguments);

    long next[MACHINE_CALL_ARGUMENTS], done = (long)wait->done, left = (long)most;
    for (int i = 0; i < MACHINE_CALL_ARGUMENTS; i++) next[i] = wait->arguments[i];
    struct iovec scratch;
    struct msghdr message = {0}; /* the address and control data went with the first bytes */
    if (transfer->shape == VECTOR || transfer->shape == MESSAGE) {
        struct vector rest = skip_bytes(vector_of(transfer, next), done,
                                        wait->is_minimum ? most : SIZE_MAX, &scratch);
        message.msg_iov = rest.parts;
        message.msg_iovlen = rest.count;
    }
    if (wait->number == SYS_recvmsg && ((const struct msghdr *)next[1])->msg_control &&
        transfer_socket_option((int)next[0], SO_DOMAIN) == AF_UNIX) {
        while (!message.msg_iov->iov_len) message.msg_iov++;
        return receive_without_control(wait, *message.msg_iov);
    }
    switch (transfer->shape) {
    case BUFFER: next[1] += done, next[2] = left; break;
    case VECTOR: next[1] = (long)message.msg_iov, next[2] = (long)message.msg_iovlen; break;
    case MESSAGE: next[1] = (long)&message; break;
    case MESSAGES: next[1] += done * (long)sizeof(struct mmsghdr), next[2] = left; break;
    case FROM_FILE: next[3] = left; break;
    case FROM_PIPE:
        next[4] = left, next[5] |= SPLICE_F_NONBLOCK;
        break; /* it may have other readers */
    default: next[0] += done, next[1] = left; break;
    }
    return wait_call(wait, wait->number, next);
}

/* TCP wakes a reader only for a whole low-water mark, and does not count what was taken already. */
static long poll_descriptor(struct wait *wait, struct pollfd *watched)
{
    enum { GLANCE = 2 * MILLISECOND };
    bool wakes_late = wait->done && watched->events == POLLIN &&
                      transfer_socket_option(watched->fd, SO_RCVLOWAT) > 1;
    for (;;) {
        if (wakes_late && unread_bytes(watched->fd) >= wait->total - wait->done) return 1;
        bool is_glance = wakes_late && (!wait->deadline || wait_time_left(wait) > GLANCE);
        struct timespec left = system_timespec(is_glance ? GLANCE : wait_time_left(wait));
        long poll[] = {(long)watched, 1, is_glance || wait->deadline ? (long)&left : 0, 0, 0, 0};
        long ready = wait_call(wait, SYS_ppoll, poll);
        if (ready || !is_glance) return ready;
    }
}

/* Returns 0 once the descriptor is ready. After some progress, an error is left for the program's
 * next call to find, as the kernel leaves it. */
static long await_descriptor(struct wait *wait, const struct transfer *transfer)
{
    struct pollfd watched = {transfer_descriptor(transfer, wait->arguments), transfer->event, 0};
    long ready = poll_descriptor(wait, &watched);
    if (ready < 0) return ready;
    /* A local socket that waits to connect polls as ready all the time. */
    if (wait->number == SYS_connect && transfer_socket_option(watched.fd, SO_DOMAIN) == AF_UNIX)
        return wait_time_left(wait) ? 0 : -EAGAIN;
    if (!ready) return wait->number == SYS_connect ? -EINPROGRESS : -EAGAIN;
    /* What is ready goes before the signal. */
    if (!wait->total && !wait_is_cancelled(wait)) wait_forget_handlers(wait);
    short failures = transfer->event == POLLOUT ? POLLERR | POLLHUP : POLLERR;
    return wait->done && watched.revents & failures ? -EPIPE : 0;
}

/* recvmmsg writes back how much of its time was left after each message. */
static bool has_used_its_time(const struct wait *wait)
{
    const struct timespec *left = (const struct timespec *)wait->arguments[4];
    return wait->number == SYS_recvmmsg && left && !left->tv_sec && !left->tv_nsec;
}

static long finish_transfer(struct wait *wait)
{
    const struct transfer *transfer = transfer_of(wait->number, wait->arguments);
    for (;;) {
        /* recvmmsg keeps the interruption as an error for the next call. Reading clears it. */
        if (wait->number == SYS_recvmmsg && wait->done)
            transfer_socket_option((int)wait->arguments[0], SO_ERROR);
        bool must_wait = transfer->shape != RANDOM && (wait->deadline || wait->done);
        long result = must_wait ? await_descriptor(wait, transfer) : 0;
        if (!result) result = transfer_more(wait, transfer, wait->total - wait->done);
        if (result <= 0) return wait->done ? (long)wait->done : result;
        wait->done += result;
        bool is_late = (wait->deadline && !wait_time_left(wait)) || has_used_its_time(wait);
        if (wait->done >= wait->total || wait_handler_ran(wait) || is_late) return (long)wait->done;
    }
}

/* Unlike a socket's, this timeout ends in a read of nothing, and SA_RESTART applies. */
static long finish_terminal_timeout(struct wait *wait)
{
    for (;;) {
        long result = await_descriptor(wait, transfer_of(wait->number, wait->arguments));
        if (!result) result = wait_call(wait, wait->number, wait->arguments);
        if (result != -EINTR || !wait_handlers_restart(wait)) return result == -EAGAIN ? 0 : result;
        wait_forget_handlers(wait);
    }
}

/* A terminal with a timeout between bytes polls as ready at each; others only at the minimum. */
static long finish_terminal_minimum(struct wait *wait)
{
    const struct transfer *transfer = transfer_of(wait->number, wait->arguments);
    uint64_t timeout = transfer_terminal_rules(wait->number, (int)wait->arguments[0]).timeout;
    while (wait->done < wait->total && !(timeout && await_descriptor(wait, transfer))) {
        long result = transfer_more(wait, transfer, timeout ? 1 : wait->total - wait->done);
        if (result <= 0) break;
        wait->done += result;
        wait->deadline = system_now() + timeout;
    }
    return (long)wait->done;
}

static uint64_t socket_deadline(const struct transfer *transfer, int descriptor, uint64_t start)
{
    struct timeval limit = {0};
    socklen_t size = sizeof limit;
    int option = transfer->event == POLLIN ? SO_RCVTIMEO : SO_SNDTIMEO;
    system_call(SYS_getsockopt, descriptor, SOL_SOCKET, option, &limit, &size);
    if (!limit.tv_sec && !limit.tv_usec) return 0;
    return wait_deadline_after(start, limit.tv_sec, limit.tv_usec * MICROSECOND);
}

static bool plan_for_terminal(struct wait *wait, struct wait_times times)
{
    struct terminal_rules rules = transfer_terminal_rules(wait->number, (int)wait->arguments[0]);
    if (wait->done ? !rules.least_bytes : rules.least_bytes || !rules.timeout) return false;
    wait->deadline = (wait->done ? times.interrupted : times.began) + rules.timeout;
    wait->method = wait->done ? finish_terminal_minimum : finish_terminal_timeout;
    return true;
}

bool transfer_plan(struct wait *wait, long result, struct wait_times times)
{
    const struct transfer *transfer = transfer_of(wait->number, wait->arguments);
    if (!transfer || wait->number == SYS_ioctl || (result != -EINTR && result <= 0)) return false;
    size_t done = result > 0 ? result : 0, least = transfer_least(transfer, wait->arguments);
    size_t size = least ? size_of(transfer, wait->arguments, done) : 0;
    if (done && (done >= size || done >= least || has_used_its_time(wait))) return false;

    /* A peek has consumed nothing, so it starts again. */
    wait->is_peek = transfer_flags(transfer, wait->arguments) & MSG_PEEK;
    wait->is_minimum = least < size;
    wait->done = wait->is_peek ? 0 : done;
    wait->total = wait->is_peek ? 0 : wait->is_minimum ? least : size;
    wait->method = finish_transfer;
    if (transfer->shape != RANDOM && !plan_for_terminal(wait, times))
        wait->deadline =
            socket_deadline(transfer, transfer_descriptor(transfer, wait->arguments), times.began);
    return true;
}
