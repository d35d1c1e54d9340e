/* Pointers that wait in the kernel for a signal to be delivered. */
#include "tests/programs/kit/kit.h"

#include <aio.h>
#include <fcntl.h>
#include <mqueue.h>
#include <netdb.h>
#include <stdatomic.h>
#include <sys/signalfd.h>
#include <sys/uio.h>

static NOINLINE void queue_canaries(void)
{
    for (int i = 0; i < MANY; i += 2) {
        EXPECT(!sigqueue(getpid(), SIGRTMIN, (union sigval){.sival_ptr = canary()}));
        EXPECT(!pthread_sigqueue(pthread_self(), SIGRTMIN, (union sigval){.sival_ptr = canary()}));
    }
}

static void receive_canaries_after(void (*queue)(void))
{
    sigset_t queued;
    siginfo_t info;
    sigemptyset(&queued);
    sigaddset(&queued, SIGRTMIN);
    pthread_sigmask(SIG_BLOCK, &queued, NULL);
    queue();
    churn();
    for (int i = 0; i < MANY; i++)
        EXPECT(sigwaitinfo(&queued, &info) == SIGRTMIN && is_intact(info.si_ptr));
}

CASE(queued_signal_values)
{
    receive_canaries_after(queue_canaries);
}

static NOINLINE void request_with_canaries(void)
{
    static struct aiocb request;
    static struct addrinfo numeric = {.ai_flags = AI_NUMERICHOST};
    static struct gaicb lookups[MANY];
    static char byte;
    int file = memfd_create("data", 0);
    for (int i = 0; i < MANY; i++) {
        struct sigevent event = {{.sival_ptr = canary()}, SIGRTMIN, SIGEV_SIGNAL, {{0}}};
        request = (struct aiocb){.aio_fildes = file, .aio_buf = &byte, .aio_nbytes = 1};
        request.aio_sigevent = event;
        lookups[i] = (struct gaicb){.ar_name = "127.0.0.1", .ar_request = &numeric};
        switch (i % 5) {
        case 0: EXPECT(!aio_read(&request)); break;
        case 1: EXPECT(!aio_write(&request)); break;
        case 2: EXPECT(!aio_fsync(O_SYNC, &request)); break;
        case 3: EXPECT(!lio_listio(LIO_NOWAIT, (struct aiocb *[]){&request}, 1, NULL)); break;
        default: EXPECT(!getaddrinfo_a(GAI_NOWAIT, (struct gaicb *[]){&lookups[i]}, 1, &event));
        }
        /* This takes the lock under which glibc sends the signal. */
        AWAIT(aio_error(&request) != EINPROGRESS && aio_cancel(file, NULL) == AIO_ALLDONE);
    }
}

CASE(values_of_finished_requests)
{
    receive_canaries_after(request_with_canaries);
}

static NOINLINE void splice_canary(int pipe)
{
    EXPECT(vmsplice(pipe, &(struct iovec){canary(), CANARY_SIZE}, 1, 0) == CANARY_SIZE);
}

CASE(blocks_spliced_into_a_pipe)
{
    enum { SPLICED = 8 };
    int ends[2];
    char bytes[CANARY_SIZE];
    EXPECT(!pipe(ends));
    for (int i = 0; i < SPLICED; i++) splice_canary(ends[1]);
    churn();
    for (int i = 0; i < SPLICED; i++)
        EXPECT(read(ends[0], bytes, sizeof bytes) == sizeof bytes && is_intact(bytes));
}

static atomic_bool is_notified;

static void on_message(union sigval value)
{
    EXPECT(is_intact(value.sival_ptr));
    is_notified = true;
}

static NOINLINE void ask_for_notice(mqd_t queue)
{
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    struct sigevent event = {{.sival_ptr = canary()}, .sigev_notify = SIGEV_THREAD};
    event.sigev_notify_function = on_message;
    event.sigev_notify_attributes = &attributes;
    EXPECT(!mq_notify(queue, &event));
}

CASE(message_queue_notices)
{
    char name[32];
    snprintf(name, sizeof name, "/houki-%d", getpid());
    mqd_t queue = mq_open(name, O_RDWR | O_CREAT | O_EXCL, 0600, NULL);
    EXPECT(queue >= 0 && !mq_unlink(name));
    ask_for_notice(queue);
    churn();
    EXPECT(!mq_send(queue, "", 1, 0));
    AWAIT(is_notified);
}

static sigset_t every_bit;

static void *wait_with_every_bit(void *way)
{
    struct signalfd_siginfo read_info;
    int number = 0;
    switch ((long)way) {
    case 0: EXPECT(!sigwait(&every_bit, &number)); break;
    case 1: number = sigwaitinfo(&every_bit, NULL); break;
    case 2: number = sigtimedwait(&every_bit, NULL, &(struct timespec){.tv_sec = 1000}); break;
    default:
        EXPECT(read(signalfd(-1, &every_bit, 0), &read_info, sizeof read_info) > 0);
        number = (int)read_info.ssi_signo;
    }
    EXPECT(number == SIGUSR1);
    return NULL;
}

/* Unlike sigfillset, memset includes the signals that glibc keeps for itself. */
CASE(waits_for_sets_made_by_memset)
{
    pthread_t threads[4];
    memset(&every_bit, 0xff, sizeof every_bit);
    pthread_sigmask(SIG_SETMASK, &every_bit, NULL);
    for (long i = 0; i < COUNT_OF(threads); i++)
        threads[i] = spawn_until_blocked(wait_with_every_bit, (void *)i);
    churn();
    for (int i = 0; i < COUNT_OF(threads); i++) {
        pthread_kill(threads[i], SIGUSR1);
        join(threads[i]);
    }
}
