#include "stackscan/resume/transfer_kinds.h"

#include "stackscan/linux/system.h"

#include <poll.h>
#include <sys/ioctl.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <termios.h>

static const struct transfer transfers[] = {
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

const struct transfer *transfer_of(long number, const long *arguments)
{
    struct stat file = {0};
    if (number == SYS_splice && !system_call(SYS_fstat, arguments[2], &file) &&
        S_ISSOCK(file.st_mode))
        return &splice_to_socket;
    for (size_t i = 0; i < sizeof transfers / sizeof *transfers; i++)
        if (transfers[i].number == number) return &transfers[i];
    return NULL;
}

int transfer_descriptor(const struct transfer *transfer, const long *arguments)
{
    return (int)arguments[transfer->shape == FROM_PIPE ? 2 : 0];
}

int transfer_flags(const struct transfer *transfer, const long *arguments)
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
    int descriptor = transfer_descriptor(transfer, arguments);
    return !system_call(SYS_fstat, descriptor, file) && is_slow(file) && is_blocking(descriptor) &&
           !(transfer_flags(transfer, arguments) & MSG_DONTWAIT);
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

bool transfer_open_can_block(int folder, const char *path)
{
    struct stat file = {0};
    return !system_call(SYS_newfstatat, folder, path, &file, 0) && is_slow(&file);
}

bool transfer_queue_would_wait(int queue, short event)
{
    return is_blocking(queue) && !is_ready(queue, event);
}

int transfer_socket_option(int descriptor, int option)
{
    int value = 0;
    socklen_t size = sizeof value;
    system_call(SYS_getsockopt, descriptor, SOL_SOCKET, option, &value, &size);
    return value;
}

static bool is_read(long number)
{
    return number == SYS_read || number == SYS_readv || number == SYS_preadv2;
}

/* The master of a pseudo-terminal shows the other end's modes, and does not go by them. */
struct terminal_rules transfer_terminal_rules(long number, int descriptor)
{
    enum { MOST_AWAITED = 64 }; /* the kernel reads in pieces, and waits only for the first */
    struct termios modes = {0};
    if (!is_read(number) || system_call(SYS_ioctl, descriptor, TCGETS, &modes) ||
        modes.c_lflag & ICANON || !system_call(SYS_ioctl, descriptor, TIOCGPTN, &(int){0}))
        return (struct terminal_rules){0};
    return (struct terminal_rules){modes.c_cc[VMIN] < MOST_AWAITED ? modes.c_cc[VMIN]
                                                                   : MOST_AWAITED,
                                   modes.c_cc[VTIME] * (100 * MILLISECOND)};
}

bool transfer_has_hidden_timer(long number, const long *arguments)
{
    struct stat file = {0};
    if (!is_read(number) || !can_block(transfer_of(number, arguments), arguments, &file) ||
        !S_ISCHR(file.st_mode))
        return false;
    struct terminal_rules rules = transfer_terminal_rules(number, (int)arguments[0]);
    return !rules.least_bytes && rules.timeout;
}

static bool is_endless(dev_t device)
{
    enum { ZERO = 0x105, FULL = 0x107, RANDOM_BYTES = 0x108, URANDOM_BYTES = 0x109 };
    return device == ZERO || device == FULL || device == RANDOM_BYTES || device == URANDOM_BYTES;
}

size_t transfer_least(const struct transfer *transfer, const long *arguments)
{
    struct stat file = {0};
    int descriptor = (int)arguments[0], flags = transfer_flags(transfer, arguments);
    if (transfer->shape == RANDOM) return SIZE_MAX;
    if (transfer->shape == NO_DATA || !can_block(transfer, arguments, &file)) return 0;
    if (transfer->shape == FROM_FILE) return S_ISSOCK(file.st_mode) ? SIZE_MAX : 0;
    bool is_stream = transfer_socket_option(descriptor, SO_TYPE) == SOCK_STREAM;
    if (transfer->shape == MESSAGES)
        return (transfer->event == POLLOUT ? is_stream : flags & MSG_WAITFORONE) ? 0 : SIZE_MAX;
    if (transfer->event == POLLOUT || is_endless(file.st_rdev)) return SIZE_MAX;
    if (is_stream && flags & MSG_WAITALL) return SIZE_MAX;
    size_t least = is_stream ? (size_t)transfer_socket_option(descriptor, SO_RCVLOWAT)
                   : S_ISCHR(file.st_mode)
                       ? transfer_terminal_rules(transfer->number, descriptor).least_bytes
                       : 0;
    return least > 1 ? least : 0;
}
