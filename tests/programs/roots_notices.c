/* Pointers that wait in the kernel for a signal to be delivered. */
#include "tests/programs/kit/kit.h"

#include <fcntl.h>
#include <mqueue.h>
#include <stdatomic.h>
#include <sys/signalfd.h>

static NOINLINE void queue_canaries(void)
{
    for (int i = 0; i < MANY; i += 2) {
        EXPECT(!sigqueue(getpid(), SIGRTMIN, (union sigval){.sival_ptr = canary()}));
        EXPECT(!pthread_sigqueue(pthread_self(), SIGRTMIN, (union sigval){.sival_ptr = canary()}));
    }
}

CASE(queued_signal_values)
{
    sigset_t queued;
    siginfo_t info;
    sigemptyset(&queued);
    sigaddset(&queued, SIGRTMIN);
    pthread_sigmask(SIG_BLOCK, &queued, NULL);
    queue_canaries();
    churn();
    for (int i = 0; i < MANY; i++)
        EXPECT(sigwaitinfo(&queued, &info) == SIGRTMIN && is_intact(info.si_ptr));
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
