/* Stops are hidden from system calls, but the program's own handlers still interrupt them. */
#include "tests/programs/kit/kit.h"
#include "tests/support/random.h"

#include <limits.h>
#include <poll.h>
#include <setjmp.h>
#include <stdatomic.h>
#include <sys/epoll.h>
#include <sys/select.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <time.h>
#include <utmp.h>

enum { ROUNDS = 100, LONG_SECONDS = 1000 };

static int silent_pipe[2], poller, played_signal = SIGUSR1;
static __thread volatile sig_atomic_t handled;

static void count(int number)
{
    (void)number;
    handled++;
}

static long in_nanosleep(void)
{
    struct timespec left = {0};
    long result = nanosleep(&(struct timespec){.tv_sec = LONG_SECONDS}, &left);
    EXPECT(left.tv_sec > LONG_SECONDS - 100 && left.tv_sec <= LONG_SECONDS);
    return result;
}

static long in_pause(void)
{
    return pause();
}

static long in_poll(void)
{
    return poll(NULL, 0, LONG_SECONDS * 1000);
}

static long in_select(void)
{
    return select(0, NULL, NULL, NULL, &(struct timeval){.tv_sec = LONG_SECONDS});
}

static long in_epoll_wait(void)
{
    return epoll_wait(poller, &(struct epoll_event){0}, 1, LONG_SECONDS * 1000);
}

static long in_read(void)
{
    return read(silent_pipe[0], &(char){0}, 1);
}

static long in_sigsuspend(void)
{
    sigset_t none;
    sigemptyset(&none);
    return sigsuspend(&none);
}

/* A write tracker has much to do before it can let this call be made, or made again. */
static long in_readv(void)
{
    enum { PART = 2048 };
    static struct iovec parts[IOV_MAX];
    for (int i = 0; i < IOV_MAX && !parts[i].iov_base; i++)
        parts[i] = (struct iovec){malloc(PART), PART};
    return readv(silent_pipe[0], parts, IOV_MAX);
}

#define PLAYER(call, system_call) .name = #call, .wait = in_##call, .number = SYS_##system_call

static struct player {
    const char *name;
    long (*wait)(void);
    long number;
    bool obeys_restart;
    pthread_t thread;
    timer_t timer;
    _Atomic pid_t id;
    atomic_int rounds_begun;
    int rounds_served;
} players[] = {
    {PLAYER(nanosleep, clock_nanosleep)},
    {PLAYER(pause, pause)},
    {PLAYER(poll, poll)},
    {PLAYER(select, pselect6)},
    {PLAYER(epoll_wait, epoll_wait)},
    {PLAYER(sigsuspend, rt_sigsuspend)},
    {PLAYER(read, read), .obeys_restart = true},
    {PLAYER(readv, readv), .obeys_restart = true},
};

static void *play(void *argument)
{
    struct player *player = argument;
    struct sigevent event = {.sigev_notify = SIGEV_THREAD_ID, .sigev_signo = played_signal};
    player->id = event._sigev_un._tid = gettid();
    EXPECT(!timer_create(CLOCK_MONOTONIC, &event, &player->timer));
    for (int round = 1; round <= ROUNDS; round++) {
        player->rounds_begun = round;
        EXPECT_OF(player->name, player->wait() == -1 && errno == EINTR);
        EXPECT_OF(player->name, handled == round);
    }
    return NULL;
}

static bool shows_call(const struct player *player)
{
    long number = blocking_call(player->id);
    EXPECT(number >= 0 || are_calls_shown());
    return number == player->number || number == SYS_restart_syscall;
}

/* A thread in any other call may be stopped just short of its own, where a signal is rightly
 * missed. So may one whose call is only trapped: /proc shows that call while the thread waits,
 * uninterruptibly, for a page to put the trap's frame on. */
static bool is_in_call(const struct player *player)
{
    return shows_call(player) && is_interruptible(player->id) && shows_call(player);
}

/* The kernel sends the signal, because no thread could while the world is stopped. */
static void serve(struct player *player, struct random *random)
{
    AWAIT_OF(player->name, player->rounds_begun > player->rounds_served && is_in_call(player));
    struct itimerspec soon = {.it_value.tv_nsec = 1 + (long)random_below(random, 2000000)};
    EXPECT(!timer_settime(player->timer, 0, &soon, NULL));
    player->rounds_served++;
}

static void ping_pong(bool restarts)
{
    struct random random = {1};
    int playing = 0;
    struct player *chosen[COUNT_OF(players)];
    poller = epoll_create1(0);
    EXPECT(!pipe(silent_pipe));
    for (int i = 0; i < COUNT_OF(players); i++)
        if (!restarts || !players[i].obeys_restart) chosen[playing++] = &players[i];

    churner_start();
    for (int i = 0; i < playing; i++) chosen[i]->thread = spawn(play, chosen[i]);
    for (int round = 0; round < ROUNDS; round++)
        for (int i = 0; i < playing; i++) serve(chosen[i], &random);
    for (int i = 0; i < playing; i++)
        AWAIT_OF(chosen[i]->name, !pthread_tryjoin_np(chosen[i]->thread, NULL));
    churner_stop();
}

CASE(handler_interrupts_calls, OFTEN_STOPPED)
{
    handle(SIGUSR1, count, 0);
    ping_pong(false);
}

/* signal asks for SA_RESTART, which does not apply to sleeps and polls. */
CASE(restarting_handler_interrupts_sleeps, OFTEN_STOPPED)
{
    EXPECT(signal(SIGUSR1, count) != SIG_ERR);
    ping_pong(true);
}

CASE(siginterrupt_makes_handler_interrupt_read, OFTEN_STOPPED)
{
#pragma GCC diagnostic ignored "-Wdeprecated-declarations"
    EXPECT(signal(SIGUSR1, count) != SIG_ERR && !siginterrupt(SIGUSR1, true));
    ping_pong(false);
}

/* system puts SIGINT's action back by itself. */
CASE(handler_interrupts_calls_after_system, OFTEN_STOPPED, .proof = PROOF_NO_STATISTICS)
{
    played_signal = SIGINT;
    handle(SIGINT, count, 0);
    EXPECT(!system("exit 0"));
    ping_pong(false);
}

/* So does whatever locks a file of login records, for SIGALRM. */
CASE(handler_interrupts_calls_after_getutent, OFTEN_STOPPED)
{
    played_signal = SIGALRM;
    handle(SIGALRM, count, 0);
    EXPECT(!utmpname("/dev/null") && !getutent());
    ping_pong(false);
}

static void *read_through_signals(void *unused)
{
    EXPECT(in_read() == 1 && handled > 0);
    return unused;
}

static pthread_t reader;

static void signal_reader(void)
{
    EXPECT(!pthread_kill(reader, SIGUSR1));
    usleep(100);
}

CASE(restarting_handler_leaves_read_waiting, OFTEN_STOPPED)
{
    EXPECT(!pipe(silent_pipe));
    handle(SIGUSR1, count, SA_RESTART);
    reader = spawn_until_blocked(read_through_signals, NULL);
    while_churning(signal_reader);
    EXPECT(write(silent_pipe[1], "", 1) == 1);
    join(reader);
}

static sigjmp_buf escape;

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

static void *escape_then_wait(void *unused)
{
    if (!sigsetjmp(escape, 1)) {
        in_epoll_wait();
        EXPECT(!"the handler to jump");
    }
    double began = now();
    EXPECT(!epoll_wait(poller, &(struct epoll_event){0}, 1, 50) && !usleep(50 * 1000));
    EXPECT(now() - began >= 0.1);
    return unused;
}

/* The abandoned wait must leave nothing behind that the next one takes for its own. */
CASE(handler_jumps_out_of_wait)
{
    poller = epoll_create1(0);
    handle(SIGUSR1, jump_out, 0);
    pthread_t thread = spawn_until_blocked(escape_then_wait, NULL);
    churner_start();
    AWAIT(churner_megabytes() >= 4);
    pthread_kill(thread, SIGUSR1);
    join(thread);
    churner_stop();
}

CASE(actions_read_back_as_set, ALLOCATOR_ONLY)
{
    struct sigaction action;
    handle(SIGUSR1, count, SA_RESTART | SA_NODEFER);
    EXPECT(!sigaction(SIGUSR1, NULL, &action) && action.sa_handler == count);
    EXPECT((action.sa_flags & (SA_RESTART | SA_NODEFER | SA_SIGINFO)) == (SA_RESTART | SA_NODEFER));
    EXPECT(signal(SIGUSR1, SIG_IGN) == count);
    EXPECT(!sigaction(SIGUSR1, &action, NULL) && !raise(SIGUSR1) && handled == 1);

    handle(SIGUSR1, count, (int)SA_RESETHAND);
    EXPECT(!raise(SIGUSR1) && handled == 2 && signal(SIGUSR1, SIG_DFL) == SIG_DFL);
}

static void keep_errno_and_mask(void)
{
    sigset_t mask;
    errno = EDOM;
    for (int i = 0; i < 100000; i++) EXPECT(*(volatile int *)&errno == EDOM);
    EXPECT(!usleep(500) && !poll(NULL, 0, 1) && errno == EDOM);
    pthread_sigmask(SIG_SETMASK, NULL, &mask);
    for (int number = 1; number < NSIG; number++)
        EXPECT((sigismember(&mask, number) == 1) == (number == SIGHUP));
}

CASE(errno_and_mask_are_kept)
{
    sigset_t mask;
    sigemptyset(&mask);
    sigaddset(&mask, SIGHUP);
    pthread_sigmask(SIG_SETMASK, &mask, NULL);
    while_churning(keep_errno_and_mask);

    errno = EDOM;
    churn_mb(8);
    EXPECT(errno == EDOM);
}
