#include "stackscan/transfers.h"

#include "stackscan/linux/system.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/time.h>
#include <sys/uio.h>
#include <termios.h>

/* Where a call's data is. All but getrandom take a descriptor. */
enum shape { NO_DATA, BUFFER, VECTOR, MESSAGE, MESSAGES, FROM_FILE, FROM_PIPE, RANDOM };

static const struct transfer {
    short number;
    short event; /* that the call waits for */
    unsigned char shape;
    unsigned char flags; /* the argument that has MSG_ flags, or 0 */
} transfers[] = {
    {SYS_read, POLLIN, BUFFER, 0},       {SYS_write, POLLOUT, BUFFER, 0},
    {SYS_readv, POLLIN, VECTOR, 0},      {SYS_writev, POLLOUT, VECTOR, 0},
    {SYS_pread64, POLLIN, BUFFER, 0},    {SYS_sendfile, POLLOUT, FROM_FILE, 0},
    {SYS_recvfrom, POLLIN, BUFFER, 3},   {SYS_sendto, POLLOUT, BUFFER, 3},
    {SYS_recvmsg, POLLIN, MESSAGE, 2},   {SYS_sendmsg, POLLOUT, MESSAGE, 2},
    {SYS_recvmmsg, POLLIN, MESSAGES, 3}, {SYS_sendmmsg, POLLOUT, MESSAGES, 3},
    {SYS_accept, POLLIN, NO_DATA, 0},    {SYS_accept4, POLLIN, NO_DATA, 0},
    {SYS_connect, POLLOUT, NO_DATA, 0},  {SYS_getrandom, POLLIN, RANDOM, 0},
    {SYS_splice, POLLIN, NO_DATA, 0},    {SYS_ioctl, POLLIN, NO_DATA, 0},
    {SYS_preadv2, POLLIN, VECTOR, 0},    {SYS_pwritev2, POLLOUT, VECTOR, 0},
};

/* Into a socket, splice is a send of what the pipe holds. */
static const struct transfer splice_to_socket = {SYS_splice, POLLOUT, FROM_PIPE, 0};

enum { LARGEST_TRANSFER = 0x7ffff000, MEMORY_DEVICES = 1 };

static const struct transfer *transfer_of(long number, const long *arguments)
{
    struct stat file = {0};
    if (number == SYS_splice && !system_call(SYS_fstat, arguments[2], &file) &&
        S_ISSOCK(file.st_mode))
        return &splice_to_socket;
    for (size_t i = 0; i < sizeof transfers / sizeof *transfers; i++)
        if (transfers[i].number == number) return &transfers[i];
    return NULL;
}

/* The one that the call waits for. */
static int descriptor_of(const struct transfer *transfer, const long *arguments)
{
    return (int)arguments[transfer->shape == FROM_PIPE ? 2 : 0];
}

static int flags_of(const struct transfer *transfer, const long *arguments)
{
    if (transfer->number == SYS_preadv2 || transfer->number == SYS_pwritev2)
        return arguments[5] & RWF_NOWAIT ? MSG_DONTWAIT : 0;
    return transfer->flags ? (int)arguments[transfer->flags] : 0;
}

static bool is_slow(const struct stat *file)
{
    return !S_ISREG(file->st_mode) && !S_ISDIR(file->st_mode) && !S_ISBLK(file->st_mode);
}

static bool is_blocking(int descriptor)
{
    return !(system_call(SYS_fcntl, descriptor, F_GETFL) & O_NONBLOCK);
}

static bool can_block(const struct transfer *transfer, const long *arguments, struct stat *file)
{
    int descriptor = descriptor_of(transfer, arguments);
    return !system_call(SYS_fstat, descriptor, file) && is_slow(file) && is_blocking(descriptor) &&
           !(flags_of(transfer, arguments) & MSG_DONTWAIT);
}

static bool is_ready(int descriptor, short event)
{
    struct pollfd watched = {descriptor, event, 0};
    return system_call(SYS_ppoll, &watched, 1, &(struct timespec){0}) > 0;
}

bool transfer_is_interruptible(long number, const long *arguments)
{
    const struct transfer *transfer = transfer_of(number, arguments);
    struct stat file = {0};
    if (!transfer || transfer->shape == RANDOM || !can_block(transfer, arguments, &file))
        return false;
    if (number == SYS_ioctl && (unsigned)arguments[1] == FIONREAD) return false;
    /* What has become ready meanwhile goes before the signal. */
    if (number == SYS_splice)
        return !is_ready((int)arguments[0], POLLIN) || !is_ready((int)arguments[2], POLLOUT);
    return number == SYS_connect || !is_ready((int)arguments[0], transfer->event);
}

static bool is_read(long number)
{
    return number == SYS_read || number == SYS_readv || number == SYS_preadv2;
}

/* How long a read from a terminal waits for its first byte, or 0 if there is no such limit. */
static uint64_t terminal_timeout(long number, int descriptor)
{
    struct termios modes = {0};
    if (!is_read(number)) return 0;
    if (system_call(SYS_ioctl, descriptor, TCGETS, &modes)) return 0;
    return modes.c_lflag & ICANON || modes.c_cc[VMIN] ? 0 : modes.c_cc[VTIME] * (100 * MILLISECOND);
}

bool transfer_has_hidden_timer(long number, const long *arguments)
{
    struct stat file = {0};
    return is_read(number) && can_block(transfer_of(number, arguments), arguments, &file) &&
           S_ISCHR(file.st_mode) && terminal_timeout(number, (int)arguments[0]);
}

bool transfer_open_can_block(int folder, const char *path)
{
    struct stat file = {0};
    return !system_call(SYS_newfstatat, folder, path, &file, 0) && is_slow(&file);
}

bool transfer_queue_would_wait(int queue, short event)
{
    return is_blocking(queue) && !is_ready(queue, event);
}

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

static size_t bytes_in_pipe(int pipe)
{
    int count = 0;
    system_call(SYS_ioctl, pipe, FIONREAD, &count);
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
        size = done + bytes_in_pipe((int)arguments[0]);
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
static struct vector skip_bytes(struct vector vector, size_t bytes, struct iovec *scratch)
{
    for (; bytes >= vector.parts->iov_len; vector.count--) bytes -= vector.parts++->iov_len;
    if (!bytes) return vector;
    *scratch =
        (struct iovec){(char *)vector.parts->iov_base + bytes, vector.parts->iov_len - bytes};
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

static int socket_option(int descriptor, int option)
{
    int value = 0;
    socklen_t size = sizeof value;
    system_call(SYS_getsockopt, descriptor, SOL_SOCKET, option, &value, &size);
    return value;
}

static long transfer_more(struct wait *wait, const struct transfer *transfer)
{
    if (!wait->done) return wait_call(wait, wait->number, wait->arguments);

    long next[MACHINE_CALL_ARGUMENTS], done = (long)wait->done, left = (long)wait->total - done;
    for (int i = 0; i < MACHINE_CALL_ARGUMENTS; i++) next[i] = wait->arguments[i];
    struct iovec scratch;
    struct msghdr message = {0}; /* the address and control data went with the first bytes */
    if (transfer->shape == VECTOR || transfer->shape == MESSAGE) {
        struct vector rest = skip_bytes(vector_of(transfer, next), done, &scratch);
        message.msg_iov = rest.parts;
        message.msg_iovlen = rest.count;
    }
    if (wait->number == SYS_recvmsg && ((const struct msghdr *)next[1])->msg_control &&
        socket_option((int)next[0], SO_DOMAIN) == AF_UNIX) {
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

/* Returns 0 once the descriptor is ready. After some progress, an error is left for the program's
 * next call to find, as the kernel leaves it. */
static long await_descriptor(struct wait *wait, const struct transfer *transfer)
{
    struct pollfd watched = {descriptor_of(transfer, wait->arguments), transfer->event, 0};
    struct timespec left = system_timespec(wait_time_left(wait));
    long poll[] = {(long)&watched, 1, wait->deadline ? (long)&left : 0, 0, 0, 0};
    long ready = wait_call(wait, SYS_ppoll, poll);
    if (ready < 0) return ready;
    /* A local socket that waits to connect polls as ready all the time. */
    if (wait->number == SYS_connect && socket_option(watched.fd, SO_DOMAIN) == AF_UNIX)
        return wait_time_left(wait) ? 0 : -EAGAIN;
    if (!ready) return wait->number == SYS_connect ? -EINPROGRESS : -EAGAIN;
    if (wait->handler_ran && wait->done) return -EINTR;
    wait->handler_ran = false;
    short failures = transfer->event == POLLOUT ? POLLERR | POLLHUP : POLLERR;
    return wait->done && watched.revents & failures ? -EPIPE : 0;
}

static long finish_transfer(struct wait *wait)
{
    const struct transfer *transfer = transfer_of(wait->number, wait->arguments);
    for (;;) {
        /* recvmmsg keeps the interruption as an error for the next call. Reading clears it. */
        if (wait->number == SYS_recvmmsg && wait->done)
            socket_option((int)wait->arguments[0], SO_ERROR);
        bool must_wait = transfer->shape != RANDOM && (wait->deadline || wait->done);
        long result = must_wait ? await_descriptor(wait, transfer) : 0;
        if (!result) result = transfer_more(wait, transfer);
        if (result <= 0) return wait->done ? (long)wait->done : result;
        wait->done += result;
        bool is_late = wait->deadline && !wait_time_left(wait);
        if (wait->done >= wait->total || wait->handler_ran || is_late) return (long)wait->done;
    }
}

/* Unlike a socket's, this timeout ends in a read of nothing, and SA_RESTART applies. */
static long finish_terminal_read(struct wait *wait)
{
    for (;;) {
        long result = await_descriptor(wait, transfer_of(wait->number, wait->arguments));
        if (!result) return wait_call(wait, wait->number, wait->arguments);
        if (result != -EINTR || !wait->handler_restarts) return result == -EAGAIN ? 0 : result;
        wait->handler_ran = wait->handler_restarts = false;
    }
}

/* Whether the call, left alone, would go on until it has moved everything. */
static bool moves_everything(const struct transfer *transfer, const long *arguments)
{
    struct stat file = {0};
    int flags = flags_of(transfer, arguments);
    if (transfer->shape == RANDOM) return true;
    if (transfer->shape == NO_DATA || !can_block(transfer, arguments, &file)) return false;
    if (transfer->shape == FROM_FILE) return S_ISSOCK(file.st_mode);
    bool is_stream = socket_option((int)arguments[0], SO_TYPE) == SOCK_STREAM;
    if (transfer->shape == MESSAGES)
        return transfer->event == POLLOUT ? !is_stream : !(flags & MSG_WAITFORONE) && !arguments[4];
    if (transfer->event == POLLOUT) return true;
    if (S_ISCHR(file.st_mode)) return file.st_rdev >> 8 == MEMORY_DEVICES;
    return flags & MSG_WAITALL && is_stream;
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

bool transfer_plan(struct wait *wait, long result, struct wait_times times)
{
    const struct transfer *transfer = transfer_of(wait->number, wait->arguments);
    if (!transfer || wait->number == SYS_ioctl || (result != -EINTR && result <= 0)) return false;
    if (moves_everything(transfer, wait->arguments))
        wait->total = size_of(transfer, wait->arguments, result > 0 ? result : 0);
    if (result > 0 && (size_t)result >= wait->total) return false;

    if (flags_of(transfer, wait->arguments) & MSG_PEEK)
        wait->total = 0; /* nothing was consumed, so start again */
    else if (result > 0)
        wait->done = result;
    if (transfer->shape != RANDOM)
        wait->deadline =
            socket_deadline(transfer, descriptor_of(transfer, wait->arguments), times.began);
    uint64_t limit = result > 0 ? 0 : terminal_timeout(wait->number, (int)wait->arguments[0]);
    if (limit) wait->deadline = times.began + limit;
    wait->method = limit ? finish_terminal_read : finish_transfer;
    return true;
}
