/* Programs with requests in the kernel. */
#include "tests/programs/reports/scene.h"

#include <errno.h>
#include <linux/io_uring.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <time.h>

enum { UNAVAILABLE = 77, PATTERN = 0x5a, SIZE = 64 };

static NOINLINE void leak(size_t megabytes)
{
    for (size_t i = 0; i < megabytes << 14; i++) kept = memset(malloc(SIZE), 0, SIZE);
    kept = NULL;
}

struct ring {
    int descriptor;
    struct io_uring_params shape;
    char *queues;
    struct io_uring_sqe *requests;
};

static void *map_part(int ring, off_t part)
{
    void *pages = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, ring, part);
    REQUIRE(pages != MAP_FAILED);
    return pages;
}

static struct ring open_ring(unsigned flags)
{
    struct ring ring = {.shape.flags = flags};
    ring.descriptor = (int)syscall(SYS_io_uring_setup, 4, &ring.shape);
    if (ring.descriptor < 0) exit(UNAVAILABLE);
    ring.queues = map_part(ring.descriptor, IORING_OFF_SQ_RING);
    ring.requests = map_part(ring.descriptor, IORING_OFF_SQES);
    return ring;
}

static void close_ring(struct ring ring)
{
    REQUIRE(!munmap(ring.queues, 4096) && !munmap(ring.requests, 4096) && !close(ring.descriptor));
}

SCENE(tries_a_ring)
{
    close_ring(open_ring(0));
    leak(8);
}

SCENE(has_a_ring_for_a_while)
{
    struct ring ring = open_ring(0);
    leak(4);
    close_ring(ring);
    leak(16);
}

/* One of the kernel's workers carries it out. Only the request points to the buffer. */
static NOINLINE void submit_read(const struct ring *ring, int descriptor)
{
    uintptr_t buffer = (uintptr_t)memset(malloc(SIZE), PATTERN, SIZE);
    *ring->requests = (struct io_uring_sqe){.opcode = IORING_OP_READ,
                                            .flags = IOSQE_ASYNC,
                                            .fd = descriptor,
                                            .addr = buffer,
                                            .len = 1,
                                            .user_data = buffer};
    ++*(_Atomic unsigned *)(ring->queues + ring->shape.sq_off.tail);
    REQUIRE(syscall(SYS_io_uring_enter, ring->descriptor, 1, 0, IORING_ENTER_SQ_WAKEUP, 0, 0) == 1);
}

static void read_while_leaking(unsigned flags)
{
    int ends[2];
    REQUIRE(!pipe(ends));
    struct ring ring = open_ring(flags);
    submit_read(&ring, ends[0]);
    leak(8);
    REQUIRE(write(ends[1], "x", 1) == 1);
    REQUIRE(!syscall(SYS_io_uring_enter, ring.descriptor, 0, 1, IORING_ENTER_GETEVENTS, 0, 0));
    const struct io_uring_cqe *done = (void *)(ring.queues + ring.shape.cq_off.cqes);
    char *buffer = (char *)(uintptr_t)done->user_data;
    REQUIRE(done->res == 1 && buffer[0] == 'x' && buffer[1] == PATTERN);
    free(buffer);
}

SCENE(reads_through_a_ring)
{
    read_while_leaking(0);
}

SCENE(reads_through_a_polled_ring)
{
    read_while_leaking(IORING_SETUP_SQPOLL);
}

static atomic_bool has_waited;

static void *leak_meanwhile(void *unused)
{
    while (!has_waited) leak(1), usleep(10000);
    return unused;
}

static unsigned completions(const struct ring *ring)
{
    return *(_Atomic unsigned *)(ring->queues + ring->shape.cq_off.tail);
}

static double now(void)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

SCENE(waits_for_a_ring_while_another_leaks)
{
    static struct __kernel_timespec time = {.tv_nsec = 100000000};
    struct ring ring = open_ring(0);
    pthread_t leaker;
    REQUIRE(!pthread_create(&leaker, NULL, leak_meanwhile, NULL));
    for (unsigned at_once = 0; at_once < 2; at_once++) {
        *ring.requests =
            (struct io_uring_sqe){.opcode = IORING_OP_TIMEOUT, .addr = (uintptr_t)&time, .len = 1};
        ++*(_Atomic unsigned *)(ring.queues + ring.shape.sq_off.tail);
        REQUIRE(at_once || syscall(SYS_io_uring_enter, ring.descriptor, 1, 0, 0, 0, 0) == 1);
        REQUIRE(syscall(SYS_io_uring_enter, ring.descriptor, at_once, 1, IORING_ENTER_GETEVENTS, 0,
                        0) == at_once);
        REQUIRE(completions(&ring) == at_once + 1);
        ++*(_Atomic unsigned *)(ring.queues + ring.shape.cq_off.head);
    }
    struct io_uring_getevents_arg options = {.ts = (uintptr_t)&time};
    double began = now();
    REQUIRE(syscall(SYS_io_uring_enter, ring.descriptor, 0, 1,
                    IORING_ENTER_GETEVENTS | IORING_ENTER_EXT_ARG, &options, sizeof options) == -1);
    REQUIRE(errno == ETIME && now() - began >= 0.1);
    has_waited = true;
    REQUIRE(!pthread_join(leaker, NULL));
    leak(8);
}

SCENE(has_a_context_for_aio)
{
    if (syscall(SYS_io_setup, 4, &(long){0})) exit(UNAVAILABLE);
    leak(8);
}
