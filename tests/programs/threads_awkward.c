/* Threads that are hard to find, stop or collect from. */
#include "tests/programs/kit/library.h"

#include <stdatomic.h>
#include <sys/syscall.h>
#include <time.h>

static void *wait_for_any_signal(void *unused)
{
    void *volatile block = canary();
    sigset_t all;
    int received;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    EXPECT(!sigwait(&all, &received) && received == SIGUSR1);
    EXPECT(is_intact(block));
    return unused;
}

CASE(blocked_signals)
{
    /* The thread inherits the mask, so the signal cannot come too early. */
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, NULL);
    pthread_t waiter = spawn_until_blocked(wait_for_any_signal, NULL);
    churn();
    pthread_kill(waiter, SIGUSR1);
    join(waiter);
}

static atomic_bool is_out_of_reach;

/* As glibc does while a thread starts or ends. */
static void block_everything(bool blocks)
{
    uint64_t mask = blocks ? UINT64_MAX : 0;
    syscall(SYS_rt_sigprocmask, SIG_SETMASK, &mask, NULL, sizeof mask);
    is_out_of_reach = blocks;
}

static bool is_stop_pending(void)
{
    uint64_t pending = 0;
    syscall(SYS_rt_sigpending, &pending, sizeof pending);
    return pending;
}

/* Stands for a thread that waits for a lock, whose holder waits for a processor. */
static void *sleep_out_of_reach(void *unused)
{
    block_everything(true);
    while (!is_stop_pending() && is_out_of_reach) usleep(1000);
    usleep(20000);
    block_everything(false);
    return unused;
}

CASE(thread_out_of_reach_for_a_moment)
{
    pthread_t sleeper = spawn(sleep_out_of_reach, NULL);
    AWAIT(is_out_of_reach);
    churn();
    is_out_of_reach = false;
    join(sleeper);
}

/* It takes each signal on waking, so it always seems worth waiting for. */
static void *wake_only_to_sleep_again(void *unused)
{
    for (;; block_everything(false)) {
        block_everything(true);
        usleep(150000);
    }
    return unused;
}

/* Waiting a fifth of a second each time would take eight seconds. */
CASE(thread_out_of_reach_again_and_again, ON_REQUEST, .skips_ignore_free = true,
     .skip_reason = "thread_not_stopped")
{
    spawn(wake_only_to_sleep_again, NULL);
    AWAIT(is_out_of_reach);
    double began = now();
    for (int i = 0; i < 40; i++) houki_collect();
    EXPECT(now() - began < 4);
}

static atomic_int ticks;

static void tick(union sigval unused)
{
    (void)unused;
    void *volatile block = canary();
    churn_mb(1);
    EXPECT(is_intact(block));
    ticks++;
}

/* glibc starts these threads itself, with nearly every signal blocked. */
CASE(timer_threads)
{
    timer_t timer;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_notify_function = tick};
    EXPECT(!timer_create(CLOCK_MONOTONIC, &event, &timer));
    EXPECT(!timer_settime(timer, 0, &(struct itimerspec){{0, 20 * 1000 * 1000}, {0, 1}}, NULL));
    churn();
    AWAIT(ticks >= 5);
}

static pthread_key_t farewell_key;

static void say_farewell(void *block)
{
    EXPECT(is_intact(block));
    free(block);
    free(canary());
}

static void *live_briefly(void *block)
{
    pthread_setspecific(farewell_key, block);
    return NULL;
}

static void start_and_join(void)
{
    join(spawn(live_briefly, canary()));
}

CASE(short_lived_threads)
{
    EXPECT(!pthread_key_create(&farewell_key, say_farewell));
    while_churning(start_and_join);
}

static void *just_churn(void *unused)
{
    churn();
    return unused;
}

static void *sleep_then_idle(void *unused)
{
    sleep(1000);
    return idle(unused);
}

static pthread_t spawn_on_small_stack(void *(*run)(void *))
{
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    EXPECT(!pthread_attr_setstacksize(&attributes, 24 << 10));
    EXPECT(!pthread_create(&thread, &attributes, run, NULL));
    return thread;
}

CASE(small_stack)
{
    ballast();
    join(spawn_on_small_stack(just_churn));
}

/* Each stop of a sleeping thread must leave its stack no deeper than the one before. */
CASE(small_stack_stopped_often, OFTEN_STOPPED)
{
    spawn_on_small_stack(sleep_then_idle);
    churn();
}

static pthread_t main_thread;

static void *outlive_main(void *block)
{
    join(main_thread);
    churn();
    EXPECT(is_intact(block));
    return NULL;
}

/* /proc/self describes the main thread, and is mostly empty once that has ended. */
CASE(main_thread_exits)
{
    main_thread = pthread_self();
    spawn(outlive_main, canary());
    pthread_exit(NULL);
}

static pthread_barrier_t barrier;

static void *hold_until_released(void *unused)
{
    void *volatile block = canary();
    pthread_barrier_wait(&barrier);
    EXPECT(is_intact(block));
    return unused;
}

CASE(many_threads)
{
    pthread_t threads[MANY];
    pthread_barrier_init(&barrier, NULL, MANY + 1);
    for (int i = 0; i < MANY; i++) threads[i] = spawn(hold_until_released, NULL);
    churn_mb(2 * CHURN_MB);
    pthread_barrier_wait(&barrier);
    for (int i = 0; i < MANY; i++) join(threads[i]);
}

static void *hold_and_churn(void *unused)
{
    void *volatile slots[MANY];
    canaries_fill(slots);
    churn_mb(CHURN_MB / 4);
    canaries_verify(slots);
    return unused;
}

CASE(threads_collecting_at_once)
{
    pthread_t threads[6];
    for (int i = 0; i < COUNT_OF(threads); i++) threads[i] = spawn(hold_and_churn, NULL);
    for (int i = 0; i < COUNT_OF(threads); i++) join(threads[i]);
}

CASE(exit_during_churn)
{
    spawn(idle, NULL);
    churner_start();
    AWAIT(churner_megabytes() >= CHURN_MB);
}
