/* A stop neither uses an alternate stack nor stays out once a thread has left one. */
#include "tests/programs/kit/kit.h"

#include <setjmp.h>

CASE(unused_alternate_stacks_stay_untouched, OFTEN_STOPPED)
{
    void *stack = canary_of(16384);
    EXPECT(!sigaltstack(&(stack_t){stack, 0, 16384}, NULL));
    churner_start();
    churner_stop();
    EXPECT(is_filled(stack, CANARY_BYTE, 16384));
}

static volatile bool may_leave;

static void spin(void)
{
    while (!may_leave) continue;
}

static void set_large_stack(void)
{
    EXPECT(!sigaltstack(&(stack_t){map(16 * PAGE, MAP_PRIVATE), 0, 16 * PAGE}, NULL));
}

/* As Erlang's compiled code runs: on a stack that grows towards the data in the same block. */
static void *spin_just_above_data(void *block)
{
    set_large_stack();
    call_on_stack((char *)block + 4 * PAGE, spin);
    return NULL;
}

CASE(a_runtime_that_keeps_all_handlers_off_its_stacks_is_stopped_off_them, OFTEN_STOPPED)
{
    void *block = canary_of(4 * PAGE);
    set_large_stack();
    handle(SIGTERM, _exit, SA_ONSTACK);
    handle(SIGUSR1, _exit, SA_ONSTACK);
    pthread_t runner = spawn(spin_just_above_data, block);
    AWAIT(!is_filled(block, CANARY_BYTE, 4 * PAGE));
    churn();
    may_leave = true;
    join(runner);
    EXPECT(is_filled(block, CANARY_BYTE, 4 * PAGE - 256));
}

static void fill_most_of_the_stack(int number)
{
    volatile char used[2048];
    for (int i = 0; i < 100000; i++) used[i % sizeof used] = (char)number;
}

static void visit_alternate_stack(void)
{
    EXPECT(!raise(SIGUSR1) && !usleep(100));
}

/* The classic SIGSTKSZ has room for one signal frame. */
static void use_small_stack(void)
{
    enum { SIZE = 8192 };
    char *pages = map(PAGE + SIZE, MAP_PRIVATE);
    EXPECT(!mprotect(pages, PAGE, PROT_NONE) &&
           !sigaltstack(&(stack_t){pages + PAGE, 0, SIZE}, NULL));
}

CASE(small_alternate_stack_is_not_overrun, OFTEN_STOPPED)
{
    struct sigaction action;
    handle(SIGUSR1, fill_most_of_the_stack, SA_ONSTACK);
    use_small_stack();
    while_churning(visit_alternate_stack);
    EXPECT(!sigaction(SIGUSR1, NULL, &action) && sigisemptyset(&action.sa_mask));
}

static sigjmp_buf escape;

static void fill_the_stack_and_jump(int number)
{
    volatile char used[2048];
    for (int i = 0; i < 100000; i++) used[i % sizeof used] = (char)number;
    siglongjmp(escape, used[0]);
}

static bool is_blocked(int number)
{
    sigset_t mask;
    EXPECT(!pthread_sigmask(SIG_SETMASK, NULL, &mask));
    return sigismember(&mask, number);
}

static void jump_with_the_mask(void)
{
    switch (sigsetjmp(escape, true)) {
    case 0: raise(SIGUSR1); /* fall through */
    default: EXPECT(!"the handler to jump with its value");
    case SIGUSR1: EXPECT(!is_blocked(SIGUSR1) && !usleep(100));
    }
}

static void jump_without_the_mask(void)
{
    sigset_t own;
    sigemptyset(&own), sigaddset(&own, SIGUSR1);
    if (!sigsetjmp(escape, false)) raise(SIGUSR1);
    EXPECT(is_blocked(SIGUSR1) && !is_blocked(SIGUSR2));
    EXPECT(!pthread_sigmask(SIG_UNBLOCK, &own, NULL) && !usleep(100));
}

CASE(a_jump_from_a_small_stack_does_not_overrun_it, OFTEN_STOPPED, .uses_both_trackers = true)
{
    handle(SIGUSR1, fill_the_stack_and_jump, SA_ONSTACK);
    use_small_stack();
    while_churning(jump_with_the_mask);
}

CASE(a_jump_from_a_small_stack_lets_stops_in_again, OFTEN_STOPPED, .uses_both_trackers = true)
{
    handle(SIGUSR1, fill_the_stack_and_jump, SA_ONSTACK);
    use_small_stack();
    while_churning(jump_without_the_mask);
}

static volatile bool has_jumped;

static void *change_user(void *unused)
{
    AWAIT(has_jumped);
    EXPECT(!setuid(getuid()));
    return unused;
}

/* glibc tells the other threads with the signal that stops use. */
CASE(setuid_reaches_a_thread_that_has_jumped, ALLOCATOR_ONLY, .skips_ignore_free = true)
{
    handle(SIGUSR1, fill_the_stack_and_jump, SA_ONSTACK);
    use_small_stack();
    pthread_t thread = spawn(change_user, NULL);
    jump_without_the_mask();
    has_jumped = true;
    AWAIT(!pthread_tryjoin_np(thread, NULL));
}
