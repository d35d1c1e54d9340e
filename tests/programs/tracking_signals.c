/* The mprotect tracker borrows SIGSEGV, SIGSYS and the alternate stack, which must not show. */
#include "tests/programs/kit/kit.h"

#include <setjmp.h>
#include <spawn.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <ucontext.h>

#define OFTEN_TRACKED OFTEN_STOPPED, .uses_both_trackers = true

enum { DISARMS = INT32_MIN }; /* SS_AUTODISARM */

static volatile sig_atomic_t handled;
static char alternate[128 << 10];

static void count(int number)
{
    (void)number;
    handled++;
}

static uint64_t mask_now(void)
{
    sigset_t mask;
    uint64_t bits;
    EXPECT(!pthread_sigmask(SIG_SETMASK, NULL, &mask));
    memcpy(&bits, &mask, sizeof bits);
    return bits;
}

static void block_all_but(int number)
{
    sigset_t most;
    sigfillset(&most);
    sigdelset(&most, number);
    EXPECT(!pthread_sigmask(SIG_SETMASK, &most, NULL));
}

static void block_none(void)
{
    sigset_t none;
    sigemptyset(&none);
    EXPECT(!pthread_sigmask(SIG_SETMASK, &none, NULL));
}

/* The top of this stack has room for a few calls, but a signal's frame reaches into pages that
 * nothing has written since the last collection. */
enum { AWKWARD_STACK = (128 << 10) + 2000 };

static void spin_until_handled(void)
{
    for (long spins = 0; !handled && spins < 20L * 1000 * 1000 * 1000; spins++) continue;
}

CASE(first_signal_on_a_stack_from_malloc_arrives, OFTEN_TRACKED)
{
    static ucontext_t scheduler, coroutine;
    handle(SIGALRM, count, 0);
    getcontext(&coroutine);
    coroutine.uc_stack = (stack_t){malloc(AWKWARD_STACK), 0, AWKWARD_STACK};
    coroutine.uc_link = &scheduler;
    churn();
    makecontext(&coroutine, spin_until_handled, 0);
    ualarm(10 * 1000, 0);
    EXPECT(!swapcontext(&scheduler, &coroutine) && handled);
}

static volatile pid_t found_parent;

static void find_parent(void)
{
    found_parent = getppid();
}

CASE(first_call_on_a_stack_from_malloc_is_made, OFTEN_TRACKED)
{
    char *stack = malloc(AWKWARD_STACK), *top = stack + AWKWARD_STACK;
    churn();
    top[-1] = 0;
    call_on_stack(top, find_parent);
    EXPECT(found_parent == getppid());
}

static sigjmp_buf escape;

static void jump_out(int number)
{
    siglongjmp(escape, number);
}

static void jump_and_unblock(void)
{
    if (!sigsetjmp(escape, 1)) {
        block_all_but(SIGUSR1);
        raise(SIGUSR1);
    }
    for (int before = handled; handled == before;) continue;
    EXPECT(!mask_now());
}

CASE(a_jump_from_the_alternate_stack_restores_the_mask, OFTEN_TRACKED)
{
    EXPECT(!sigaltstack(&(stack_t){alternate, 0, sizeof alternate}, NULL));
    handle(SIGUSR1, jump_out, SA_ONSTACK);
    handle(SIGUSR2, count, 0);
    signal_me_every(SIGUSR2, 500);
    while_churning(jump_and_unblock);
}

/* The tracker does not know the second call, and gives up at it. */
static void nap_and_end_tracking(int number)
{
    (void)number;
    usleep(500);
    if (handled++ % 2) getpriority(PRIO_PROCESS, 0);
}

static void visit_alternate_stack(void)
{
    stack_t found;
    EXPECT(!usleep(300));
    block_all_but(SIGUSR1);
    uint64_t before = mask_now();
    EXPECT(!raise(SIGUSR1) && mask_now() == before);
    block_none();
    EXPECT(!raise(SIGUSR2) && !mask_now());
    EXPECT(!sigaltstack(NULL, &found) && found.ss_sp == alternate);
}

static void do_nothing(int number)
{
    (void)number;
}

CASE(handlers_keep_the_mask_and_the_alternate_stack, OFTEN_TRACKED)
{
    handle(SIGUSR1, nap_and_end_tracking, SA_ONSTACK);
    handle(SIGUSR2, do_nothing, 0);
    for (int disarms = 0; disarms < 2; disarms++) {
        EXPECT(!sigaltstack(&(stack_t){alternate, disarms ? DISARMS : 0, sizeof alternate}, NULL));
        while_churning(visit_alternate_stack);
    }
}

CASE(blocked_signals_from_kill_stay_pending, OFTEN_TRACKED)
{
    sigset_t both;
    siginfo_t info;
    sigemptyset(&both);
    sigaddset(&both, SIGSEGV), sigaddset(&both, SIGSYS);
    EXPECT(!pthread_sigmask(SIG_BLOCK, &both, NULL));
    churner_start();
    for (int round = 0; round < 20; round++) {
        int number = round % 2 ? SIGSEGV : SIGSYS;
        EXPECT(!usleep(1000) && !(round % 4 < 2 ? kill(getpid(), number) : raise(number)));
        EXPECT(!usleep(2000) && sigwaitinfo(&both, &info) == number && info.si_pid == getpid());
    }
    churner_stop();
}

static void *churn_then_send(void *thread)
{
    churn();
    EXPECT(!pthread_kill(*(pthread_t *)thread, SIGSYS));
    return NULL;
}

static volatile uint64_t mask_in_handler;

static void note_mask(int number)
{
    count(number);
    mask_in_handler = mask_now();
}

CASE(a_sent_trap_signal_ends_a_wait_with_its_own_mask, OFTEN_TRACKED)
{
    sigset_t none, trap;
    pthread_t self = pthread_self();
    sigemptyset(&none), sigemptyset(&trap), sigaddset(&trap, SIGSYS);
    sigaddset(&trap, SIGUSR2);
    handle(SIGSYS, note_mask, 0);
    EXPECT(!pthread_sigmask(SIG_BLOCK, &trap, NULL));
    pthread_t sender = spawn(churn_then_send, &self);
    EXPECT(sigsuspend(&none) == -1 && handled == 1);
    EXPECT(mask_in_handler == (uint64_t)1 << (SIGSYS - 1));
    join(sender);
}

static void renew_actions(int number)
{
    struct sigaction action;
    count(number);
    EXPECT(!sigaction(SIGSEGV, NULL, &action) && action.sa_handler == SIG_DFL);
    EXPECT(signal(SIGSYS, handled % 2 ? do_nothing : SIG_DFL) ==
           (handled % 2 ? SIG_DFL : do_nothing));
}

static void *make_calls(void *unused)
{
    for (pid_t parent = getppid();; usleep(20)) EXPECT(getppid() == parent);
    return unused;
}

CASE(actions_are_set_by_a_handler_that_interrupted_malloc, OFTEN_TRACKED)
{
    handle(SIGUSR1, renew_actions, SA_RESTART);
    spawn(make_calls, NULL);
    signal_me_every(SIGUSR1, 2000);
    for (int i = 0; i < CHURN_MB || handled < 50; i++) {
        churn_mb(1);
        for (int k = 0; k < 20000; k++) free(malloc(50));
    }
}

static void ignore_and_execute(int number)
{
    EXPECT(signal(number, SIG_IGN) == (case_executions() ? SIG_IGN : SIG_DFL));
    churn();
    if (!case_executions()) case_execute_again();
}

CASE(an_ignored_trap_signal_stays_ignored_after_exec, OFTEN_TRACKED)
{
    ignore_and_execute(SIGSYS);
}

CASE(an_ignored_fault_signal_stays_ignored_after_exec, OFTEN_TRACKED)
{
    ignore_and_execute(SIGSEGV);
}

static void spawn_and_send_trap_signal(void)
{
    int status;
    pid_t child;
    char *const *command =
        (char *const[]){(char[]){"sh"}, (char[]){"-c"}, (char[]){"kill -SYS $$"}, NULL};
    if (handled++ % 2) in_child(block_none);
    EXPECT(!posix_spawn(&child, "/bin/sh", NULL, NULL, command, (char *[]){NULL}));
    EXPECT(waitpid(child, &status, 0) == child && status == 0);
}

CASE(spawned_programs_inherit_an_ignored_trap_signal, OFTEN_TRACKED)
{
    EXPECT(signal(SIGSYS, SIG_IGN) != SIG_ERR);
    ballast();
    for (int i = 0; i < CHURN_MB; i++) {
        churn_mb(1);
        spawn_and_send_trap_signal();
    }
}

static void *start_threads(void *unused)
{
    for (;; usleep(100)) join(spawn(end_at_once, NULL));
    return unused;
}

CASE(programs_spawned_beside_threads_inherit_it_too, OFTEN_TRACKED)
{
    EXPECT(signal(SIGSYS, SIG_IGN) != SIG_ERR);
    spawn(start_threads, NULL);
    while_churning(spawn_and_send_trap_signal);
}

/* As nginx does. */
CASE(ignoring_the_trap_signal_leaves_cycles_concurrent, TRACKED)
{
    EXPECT(signal(SIGSYS, SIG_IGN) != SIG_ERR);
    for (int i = 0; i < CHURN_MB; i++) {
        churn_mb(1);
        EXPECT(!raise(SIGSYS));
    }
}
