/* What must keep working while the heap's writes are tracked, or a snapshot is out. */
#include "tests/programs/kit/kit.h"

#include <alloca.h>
#include <setjmp.h>
#include <sys/uio.h>
#include <sys/wait.h>
#include <ucontext.h>

/* These may cost a cycle its concurrency, but nothing else. */
#define ON_BOTH_TRACKERS .uses_both_trackers = true, .skips_ignore_free = true

static char *volatile old_block;

static void write_to_old_block(int number)
{
    for (size_t at = 0; at < MB; at += 8 * PAGE) old_block[at] = (char)number;
    EXPECT(getppid() > 0);
}

static void make_old_block(void)
{
    ballast();
    old_block = canary_of(MB);
}

static void write_with_everything_blocked(void)
{
    sigset_t all, before, during;
    sigfillset(&all);
    EXPECT(!raise(SIGUSR1) && !pthread_sigmask(SIG_BLOCK, &all, &before));
    write_to_old_block(1);
    EXPECT(!pthread_sigmask(SIG_SETMASK, &before, &during));
    EXPECT(sigismember(&during, SIGSEGV) && sigismember(&during, SIGSYS));
    EXPECT(!sigismember(&before, SIGSEGV) && !sigismember(&before, SIGSYS));
}

CASE(threads_and_handlers_block_every_signal, TRACKED)
{
    struct sigaction action = {.sa_handler = write_to_old_block};
    sigfillset(&action.sa_mask);
    EXPECT(!sigaction(SIGUSR1, &action, NULL));
    make_old_block();
    while_churning(write_with_everything_blocked);
    EXPECT(!sigaction(SIGUSR1, NULL, &action) && sigismember(&action.sa_mask, SIGSEGV));
    stack_t stack;
    EXPECT(!sigaltstack(NULL, &stack) && stack.ss_flags == SS_DISABLE);
    EXPECT(!sigaction(SIGSEGV, NULL, &action) && action.sa_handler == SIG_DFL);
}

static int ends[2];

static void *read_into_old_block(void *unused)
{
    struct iovec parts[] = {{old_block, 2}, {old_block + MB / 2, 2}};
    for (int i = 0; i < 16; i++)
        EXPECT((i % 2 ? read(ends[0], old_block + MB - 4, 4) : readv(ends[0], parts, 2)) == 4);
    return unused;
}

CASE(calls_blocked_before_protection_began, TRACKED)
{
    make_old_block();
    EXPECT(!pipe(ends));
    pthread_t reader = spawn_until_blocked(read_into_old_block, NULL);
    for (int i = 0; i < 16; i++) {
        churn_mb(3);
        EXPECT(write(ends[1], "data", 4) == 4);
    }
    join(reader);
}

CASE(a_real_crash_is_still_a_crash, ON_BOTH_TRACKERS)
{
    for (size_t megabytes = 2; megabytes < 10; megabytes++) {
        pid_t child = fork();
        if (!child) {
            make_old_block();
            churn_mb(megabytes);
            *(volatile char *)mmap(NULL, PAGE, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0) = 1;
            _exit(0);
        }
        int status;
        EXPECT(waitpid(child, &status, 0) == child && WIFSIGNALED(status) &&
               WTERMSIG(status) == SIGSEGV);
    }
    churn();
}

static sigjmp_buf recovery;

static void recover(int number)
{
    siglongjmp(recovery, number);
}

static void protect_and_touch(void)
{
    static int turn;
    char *block = aligned_alloc(PAGE, 64 * PAGE);
    if (turn++ % 2)
        EXPECT(!mprotect(block, PAGE, PROT_READ));
    else
        EXPECT(mmap(block, PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED, -1, 0) ==
               block);
    usleep(1000);
    if (!sigsetjmp(recovery, 1)) {
        *(volatile char *)block = 1;
        EXPECT(!"a fault");
    }
    EXPECT(!mprotect(block, PAGE, PROT_READ | PROT_WRITE));
    free(block);
}

CASE(pages_that_the_program_protects, ON_BOTH_TRACKERS)
{
    ballast();
    handle(SIGSEGV, recover, 0);
    while_churning(protect_and_touch);
}

static void *overflow_again_and_again(void *unused)
{
    stack_t own = {map(64 * PAGE, MAP_PRIVATE), 0, 64 * PAGE}, found;
    EXPECT(!sigaltstack(&own, NULL));
    for (volatile int round = 0; round < 8; round++) {
        churn_mb(4);
        if (!sigsetjmp(recovery, 1))
            for (;;) *(volatile char *)alloca(PAGE / 2) = 1;
    }
    EXPECT(!sigaltstack(NULL, &found) && found.ss_sp == own.ss_sp);
    return unused;
}

CASE(stack_overflows_are_survived, ON_BOTH_TRACKERS)
{
    handle(SIGSEGV, recover, SA_ONSTACK);
    join(spawn(overflow_again_and_again, NULL));
}

static void signal_and_churn(void)
{
    EXPECT(!raise(SIGUSR1));
    churn_mb(1);
}

/* Each stack is likely to be on pages that were watched for the small blocks before it. */
CASE(stacks_from_malloc_take_signals, ON_BOTH_TRACKERS)
{
    enum { SMALL_BLOCKS = 4096, STACK = 64 << 10 };
    static void *small[SMALL_BLOCKS];
    static ucontext_t scheduler, coroutine;
    make_old_block();
    handle(SIGUSR1, write_to_old_block, 0);
    for (volatile int round = 0; round < 16; round++) {
        for (int i = 0; i < SMALL_BLOCKS; i++) small[i] = canary();
        churn_mb(2);
        for (int i = 0; i < SMALL_BLOCKS; i++) free(small[i]);
        getcontext(&coroutine);
        coroutine.uc_stack = (stack_t){malloc(STACK), 0, STACK};
        coroutine.uc_link = &scheduler;
        makecontext(&coroutine, signal_and_churn, 0);
        EXPECT(!swapcontext(&scheduler, &coroutine));
    }
}

enum { BOXES = 200, BOX = 96 << 10 };
static void *volatile *boxes[BOXES];

static void pass_canaries_along(void)
{
    for (int i = 0; i + 2 < BOXES; i += 2) {
        void *moving = *boxes[i];
        *boxes[i] = *boxes[i + 2];
        *boxes[i + 2] = moving;
        EXPECT(is_intact(moving));
    }
}

CASE(no_mappings_are_left, ON_BOTH_TRACKERS, .proof = PROOF_SOME_RECLAIMED,
     .settings = "HOUKI_GROWTH=10")
{
    enum { MOST_PAGES = 1 << 21, SPARE = 60 };
    for (int i = 0; i < BOXES; i++) *(boxes[i] = malloc(BOX)) = canary();
    churn();
    char *pages = mmap(NULL, MOST_PAGES * PAGE, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    size_t page = 1;
    while (page < MOST_PAGES && !mprotect(pages + page * PAGE, PAGE, PROT_READ)) page += 2;
    EXPECT(!munmap(pages, SPARE * PAGE));
    for (int round = 0; round < 8; round++) {
        churn_mb(1);
        pass_canaries_along();
    }
}

static void **volatile shrinking;

static void shrink_and_grow(void)
{
    shrinking = realloc(realloc(shrinking, 4 * MB), MB / 4);
    EXPECT(is_intact(shrinking[0]));
}

CASE(a_block_shrinks_while_it_is_marked, TRACKED)
{
    ballast();
    shrinking = malloc(MB);
    shrinking[0] = canary();
    while_churning(shrink_and_grow);
}

static void expect_no_child(void)
{
    sigset_t pending;
    EXPECT(waitpid(-1, NULL, WNOHANG) == -1 && errno == ECHILD);
    EXPECT(!sigpending(&pending) && !sigismember(&pending, SIGCHLD));
    EXPECT(!pipe(ends) && !close(ends[1]) && read(ends[0], &(char){0}, 1) == 0 && !close(ends[0]));
}

CASE(no_child_is_seen_even_after_exec, TRACKED)
{
    sigset_t child;
    sigemptyset(&child);
    sigaddset(&child, SIGCHLD);
    sigprocmask(SIG_BLOCK, &child, NULL);
    EXPECT(waitpid(-1, NULL, WNOHANG | __WALL) == -1);
    ballast();
    if (case_executions() < 3) case_execute_again();
    while_churning(expect_no_child);
}

CASE(memory_kept_out_of_forks_is_a_root, TRACKED)
{
    void **absent = map(PAGE, MAP_PRIVATE), **wiped = map(PAGE, MAP_PRIVATE);
    EXPECT(!madvise(absent, PAGE, MADV_DONTFORK) && !madvise(wiped, PAGE, MADV_WIPEONFORK));
    canaries_fill(absent);
    canaries_hold_in(wiped);
    canaries_verify(absent);
}

CASE(every_descriptor_is_closed_meanwhile, ON_BOTH_TRACKERS)
{
    for (int i = 0; i < BOXES; i++) *(boxes[i] = malloc(BOX)) = canary();
    for (int round = 0; round < 2 * CHURN_MB; round++) {
        churn_mb(1);
        if (round % 5 == 0) closefrom(3);
        pass_canaries_along();
    }
}

static volatile bool may_end;

static int write_until_told(void *unused)
{
    while (!may_end) old_block[0]++;
    return unused != NULL;
}

CASE(a_process_that_shares_the_heap_writes_to_it, ON_BOTH_TRACKERS)
{
    int status;
    make_old_block();
    pid_t child =
        clone(write_until_told, (char *)map(MB, MAP_PRIVATE) + MB, CLONE_VM | SIGCHLD, NULL);
    churn();
    may_end = true;
    EXPECT(waitpid(child, &status, 0) == child && !status);
}
