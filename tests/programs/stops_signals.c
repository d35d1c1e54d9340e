/* Signals that arrive during stops have the effects that they would have had, and no others. */
#include "tests/programs/kit/kit.h"

#include <semaphore.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/syscall.h>
#include <sys/wait.h>

static pthread_t main_thread;
static atomic_int handled;

static void count(int number)
{
    (void)number;
    handled++;
}

static void check_order(int number, siginfo_t *info, void *context)
{
    (void)number, (void)context;
    EXPECT(info->si_value.sival_int == handled++);
}

static void *queue_in_bursts(void *unused)
{
    for (int sent = 0;; usleep(300))
        for (int i = 0; i < 100 && sent - handled < 1000; i++)
            sent += !pthread_sigqueue(main_thread, SIGRTMIN, (union sigval){.sival_int = sent});
    return unused;
}

CASE(real_time_signals_keep_their_order, OFTEN_STOPPED)
{
    struct sigaction action = {.sa_sigaction = check_order, .sa_flags = SA_SIGINFO | SA_RESTART};
    EXPECT(!sigaction(SIGRTMIN, &action, NULL));
    main_thread = pthread_self();
    spawn(queue_in_bursts, NULL);
    while (handled < 5000) churn();
}

static sem_t posted, taken;

static void *post_then_signal(void *unused)
{
    for (;;) {
        int before = handled;
        EXPECT(!usleep(100));
        churn_mb(1);
        EXPECT(!sem_post(&posted) && !pthread_kill(main_thread, SIGUSR1));
        AWAIT(handled > before);
        EXPECT(!sem_wait(&taken));
    }
    return unused;
}

CASE(post_beats_a_later_signal, OFTEN_STOPPED)
{
    EXPECT(!sem_init(&posted, 0, 0) && !sem_init(&taken, 0, 0));
    handle(SIGUSR1, count, 0);
    main_thread = pthread_self();
    spawn(post_then_signal, NULL);
    for (int round = 1; round <= 3 * CHURN_MB; round++) {
        EXPECT(!sem_wait(&posted));
        AWAIT(handled == round);
        EXPECT(!sem_post(&taken));
    }
}

static int poller;

static void wait_with_own_mask(void)
{
    sigset_t none;
    sigemptyset(&none);
    EXPECT(!epoll_pwait(poller, &(struct epoll_event){0}, 1, 10, &none));
}

/* From another process, which no stop holds up. */
static void send_ignored_signals(pid_t parent)
{
    while (getppid() == parent) kill(parent, SIGWINCH), usleep(100);
    syscall(SYS_exit_group, 0);
}

/* Only the waiting thread lets them in. */
CASE(ignored_signals_do_not_end_a_wait, OFTEN_STOPPED)
{
    sigset_t sent;
    pid_t parent = getpid(), child = fork();
    if (!child) send_ignored_signals(parent);
    poller = epoll_create1(0);
    sigemptyset(&sent), sigaddset(&sent, SIGWINCH);
    EXPECT(child > 0 && !pthread_sigmask(SIG_BLOCK, &sent, NULL));
    churner_start();
    EXPECT(!pthread_sigmask(SIG_UNBLOCK, &sent, NULL));
    while (churner_megabytes() < CHURN_MB) wait_with_own_mask();
    churner_stop();
    EXPECT(!kill(child, SIGKILL) && waitpid(child, NULL, 0) == child);
}
