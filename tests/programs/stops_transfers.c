/* A signal cuts a transfer short once some bytes have moved, and SA_RESTART does not help. Many
 * programs rely on a blocking transfer being whole, so a stop must not do that. */
#include "tests/programs/kit/kit.h"

#include <arpa/inet.h>
#include <fcntl.h>
#include <sys/random.h>
#include <sys/sendfile.h>
#include <sys/socket.h>
#include <sys/uio.h>

enum { SIZE = 1 << 20, PIECE = SIZE / 16, PARTS = 4 };

static unsigned char sent[SIZE], received[SIZE];
static int reading_end, writing_end;

static void prepare(const int ends[2])
{
    reading_end = ends[0];
    writing_end = ends[1];
    for (size_t i = 0; i < SIZE; i++) sent[i] = i % 251;
}

static void open_pipe(void)
{
    int ends[2];
    EXPECT(!pipe(ends));
    prepare(ends);
}

static void open_socket_pair(void)
{
    int ends[2];
    EXPECT(!socketpair(AF_UNIX, SOCK_STREAM, 0, ends));
    prepare(ends);
}

/* With small buffers, so that the writer has to block. */
static void open_loopback_connection(void)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    int listener = socket(AF_INET, SOCK_STREAM, 0), client = socket(AF_INET, SOCK_STREAM, 0);
    EXPECT(!setsockopt(listener, SOL_SOCKET, SO_RCVBUF, &(int){2 * PIECE}, sizeof(int)));
    EXPECT(!setsockopt(client, SOL_SOCKET, SO_SNDBUF, &(int){2 * PIECE}, sizeof(int)));
    EXPECT(!bind(listener, (struct sockaddr *)&address, sizeof address) && !listen(listener, 1));
    EXPECT(!getsockname(listener, (struct sockaddr *)&address, &(socklen_t){sizeof address}));
    EXPECT(!connect(client, (struct sockaddr *)&address, sizeof address));
    prepare((int[]){accept(listener, NULL, NULL), client});
}

/* Uneven, with an empty one, so that stops fall inside parts and between them. */
static struct iovec *split(unsigned char *bytes, struct iovec parts[PARTS])
{
    static const size_t bounds[PARTS + 1] = {0, 1000, 1000, SIZE / 2, SIZE};
    for (int i = 0; i < PARTS; i++)
        parts[i] = (struct iovec){bytes + bounds[i], bounds[i + 1] - bounds[i]};
    return parts;
}

static void expect_unchanged(unsigned char *bytes, const struct iovec parts[PARTS])
{
    EXPECT(!memcmp(parts, split(bytes, (struct iovec[PARTS]){0}), PARTS * sizeof *parts));
}

static void *by_write(void *unused)
{
    EXPECT(write(writing_end, sent, SIZE) == SIZE);
    return unused;
}

static void *by_writev(void *unused)
{
    struct iovec parts[PARTS];
    EXPECT(writev(writing_end, split(sent, parts), PARTS) == SIZE);
    expect_unchanged(sent, parts);
    return unused;
}

static void *by_pwritev2(void *unused)
{
    struct iovec parts[PARTS];
    EXPECT(pwritev2(writing_end, split(sent, parts), PARTS, -1, 0) == SIZE);
    expect_unchanged(sent, parts);
    return unused;
}

static void *by_sendfile(void *unused)
{
    off_t offset = 0;
    int file = memfd_create("sent", 0);
    EXPECT(write(file, sent, SIZE) == SIZE);
    EXPECT(sendfile(writing_end, file, &offset, SIZE) == SIZE && offset == SIZE);
    return unused;
}

static void *by_splice(void *unused)
{
    int ends[2];
    EXPECT(!pipe(ends) && fcntl(ends[1], F_SETPIPE_SZ, SIZE) == SIZE);
    EXPECT(write(ends[1], sent, SIZE) == SIZE);
    EXPECT(splice(ends[0], NULL, writing_end, NULL, SIZE, 0) == SIZE);
    return unused;
}

static void *by_send(void *unused)
{
    EXPECT(send(writing_end, sent, SIZE, 0) == SIZE);
    return unused;
}

union control {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(sizeof(int))];
};

static void *by_sendmsg_with_descriptor(void *unused)
{
    struct iovec parts[PARTS];
    union control control = {{CMSG_LEN(sizeof(int)), SOL_SOCKET, SCM_RIGHTS}};
    memcpy(CMSG_DATA(&control.header), &(int){STDIN_FILENO}, sizeof(int));
    struct msghdr message = {.msg_iov = split(sent, parts),
                             .msg_iovlen = PARTS,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    EXPECT(sendmsg(writing_end, &message, 0) == SIZE);
    expect_unchanged(sent, parts);
    return unused;
}

static int descriptors_received;

static ssize_t read_counting_descriptors(int from, void *bytes, size_t size)
{
    union control control;
    struct msghdr message = {.msg_iov = &(struct iovec){bytes, size},
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    ssize_t count = recvmsg(from, &message, 0);
    descriptors_received += count > 0 && message.msg_controllen;
    return count;
}

/* The writer is stopped at least once before each piece is taken. */
static void read_slowly(void *(*writer)(void *), ssize_t (*reader)(int, void *, size_t))
{
    pthread_t thread = spawn_until_blocked(writer, NULL);
    for (size_t done = 0; done < SIZE;) {
        churn_mb(2);
        ssize_t count =
            reader(reading_end, received + done, SIZE - done < PIECE ? SIZE - done : PIECE);
        EXPECT(count > 0);
        done += count;
    }
    join(thread);
    EXPECT(!close(writing_end) && read(reading_end, &(char){0}, 1) == 0);
    EXPECT(!memcmp(sent, received, SIZE));
}

CASE(write_to_pipe)
{
    open_pipe();
    read_slowly(by_write, read);
}

CASE(writev_to_pipe, .skips_ignore_free = true)
{
    open_pipe();
    read_slowly(by_writev, read);
}

CASE(send_to_socket, .skips_ignore_free = true)
{
    open_socket_pair();
    read_slowly(by_send, read);
}

CASE(pwritev2_to_pipe, .skips_ignore_free = true)
{
    open_pipe();
    read_slowly(by_pwritev2, read);
}

CASE(sendfile_to_socket, .skips_ignore_free = true)
{
    open_socket_pair();
    read_slowly(by_sendfile, read);
}

CASE(splice_to_socket, .skips_ignore_free = true)
{
    open_socket_pair();
    read_slowly(by_splice, read);
}

CASE(write_to_loopback, .skips_ignore_free = true)
{
    open_loopback_connection();
    read_slowly(by_write, read);
}

CASE(sendmsg_passes_descriptor_once, .skips_ignore_free = true)
{
    open_socket_pair();
    read_slowly(by_sendmsg_with_descriptor, read_counting_descriptors);
    EXPECT(descriptors_received == 1);
}

static void *by_recv(void *unused)
{
    EXPECT(recv(reading_end, received, SIZE, MSG_WAITALL) == SIZE);
    return unused;
}

static void *by_recvmsg(void *unused)
{
    struct iovec parts[PARTS];
    struct msghdr message = {.msg_iov = split(received, parts), .msg_iovlen = PARTS};
    EXPECT(recvmsg(reading_end, &message, MSG_WAITALL) == SIZE);
    expect_unchanged(received, parts);
    return unused;
}

static void write_slowly(void *(*reader)(void *))
{
    pthread_t thread = spawn_until_blocked(reader, NULL);
    for (size_t done = 0; done < SIZE; done += PIECE) {
        churn_mb(2);
        EXPECT(write(writing_end, sent + done, PIECE) == PIECE);
    }
    join(thread);
    EXPECT(!memcmp(sent, received, SIZE));
}

CASE(recv_waits_for_all)
{
    open_socket_pair();
    write_slowly(by_recv);
}

CASE(recvmsg_waits_for_all, .skips_ignore_free = true)
{
    open_loopback_connection();
    write_slowly(by_recvmsg);
}

static void *read_what_there_is(void *unused)
{
    EXPECT(read(reading_end, received, SIZE) == 10);
    return unused;
}

CASE(short_read_stays_short, .skips_ignore_free = true)
{
    open_pipe();
    pthread_t thread = spawn_until_blocked(read_what_there_is, NULL);
    churn();
    EXPECT(write(writing_end, sent, 10) == 10);
    join(thread);
}

/* These never block, but they look for a pending signal after each page. */

static void read_zeros(void)
{
    memset(received, 1, SIZE);
    EXPECT(read(reading_end, received, SIZE) == SIZE && is_filled(received, 0, SIZE));
}

CASE(zeros_are_whole, OFTEN_STOPPED)
{
    reading_end = open("/dev/zero", O_RDONLY);
    while_churning(read_zeros);
}

static void read_random(void)
{
    enum { TAIL = 64 };
    memset(received + SIZE - TAIL, 0, TAIL);
    EXPECT(getrandom(received, SIZE, 0) == SIZE && !is_filled(received + SIZE - TAIL, 0, TAIL));
    EXPECT(read(reading_end, received, SIZE) == SIZE);
}

CASE(random_bytes_are_whole, .skips_ignore_free = true)
{
    reading_end = open("/dev/urandom", O_RDONLY);
    while_churning(read_random);
}
