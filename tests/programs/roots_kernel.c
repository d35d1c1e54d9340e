/* The only pointer to a block is one that the kernel holds for the program. */
#include "tests/programs/kit/kit.h"

#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <time.h>

static void hold_in_epoll(void (*wait)(void))
{
    int poller = epoll_create1(0);
    struct epoll_event event;
    for (int i = 0; i < MANY; i++) {
        event = (struct epoll_event){EPOLLOUT | EPOLLONESHOT, {.ptr = canary()}};
        EXPECT(!epoll_ctl(poller, EPOLL_CTL_ADD, eventfd(0, 0), &event));
    }
    wait();
    for (int i = 0; i < MANY; i++)
        EXPECT(epoll_wait(poller, &event, 1, 0) == 1 && is_intact(event.data.ptr));
}

CASE(epoll_data, .is_captured = true)
{
    hold_in_epoll(churn);
}

static void await_more_churn(void)
{
    scrub();
    size_t before = churner_megabytes();
    AWAIT(churner_megabytes() > before + CHURN_MB);
}

CASE(epoll_data_in_a_threads_own_table, .is_captured = true)
{
    churner_start();
    EXPECT(!unshare(CLONE_FILES) || errno == EPERM);
    hold_in_epoll(await_more_churn);
    churner_stop();
}

CASE(timer_values, .is_captured = true)
{
    timer_t timers[MANY];
    sigset_t expiry;
    sigemptyset(&expiry);
    sigaddset(&expiry, SIGRTMIN);
    sigprocmask(SIG_BLOCK, &expiry, NULL);
    for (int i = 0; i < MANY; i++) {
        struct sigevent event = {.sigev_notify = SIGEV_SIGNAL, .sigev_signo = SIGRTMIN};
        event.sigev_value.sival_ptr = canary();
        EXPECT(!timer_create(CLOCK_MONOTONIC, &event, &timers[i]));
    }
    churn();
    for (int i = 0; i < MANY; i++) {
        siginfo_t received;
        EXPECT(!timer_settime(timers[i], 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL));
        EXPECT(sigwaitinfo(&expiry, &received) == SIGRTMIN);
        EXPECT(is_intact(received.si_value.sival_ptr));
    }
}

/* Only the low end is checked, because signal frames may land at the high end. */
enum { SIGNAL_STACK_SIZE = 64 << 10, CHECKED_SIZE = 8 << 10 };

static NOINLINE void install_signal_stack(void)
{
    stack_t stack = {.ss_sp = canary_of(SIGNAL_STACK_SIZE), .ss_size = SIGNAL_STACK_SIZE};
    EXPECT(!sigaltstack(&stack, NULL));
    explicit_bzero(&stack, sizeof stack);
}

static NOINLINE void verify_signal_stack(void)
{
    stack_t stack;
    EXPECT(!sigaltstack(NULL, &stack) && is_filled(stack.ss_sp, CANARY_BYTE, CHECKED_SIZE));
}

CASE(own_signal_stack)
{
    install_signal_stack();
    scrub();
    churn_blocks_of(SIGNAL_STACK_SIZE);
    verify_signal_stack();
}

static pthread_barrier_t barrier;

static void *wait_with_signal_stack(void *unused)
{
    install_signal_stack();
    scrub();
    pthread_barrier_wait(&barrier);
    pthread_barrier_wait(&barrier);
    verify_signal_stack();
    return unused;
}

CASE(signal_stacks_of_other_threads)
{
    pthread_t threads[8];
    pthread_barrier_init(&barrier, NULL, COUNT_OF(threads) + 1);
    for (int i = 0; i < COUNT_OF(threads); i++) threads[i] = spawn(wait_with_signal_stack, NULL);
    pthread_barrier_wait(&barrier);
    churn_blocks_of(SIGNAL_STACK_SIZE);
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < COUNT_OF(threads); i++) join(threads[i]);
}
