/* Each way that a thread starts or ends, while the program is being collected. */
#include "tests/programs/kit/kit.h"

#include <aio.h>
#include <linux/futex.h>
#include <sched.h>
#include <semaphore.h>
#include <stdatomic.h>
#include <sys/syscall.h>
#include <threads.h>

static sem_t has_started, has_finished;
static pthread_key_t key;

static void await_post(sem_t *semaphore)
{
    struct timespec limit;
    clock_gettime(CLOCK_MONOTONIC, &limit);
    limit.tv_sec += PATIENCE_SECONDS;
    EXPECT(!sem_clockwait(semaphore, CLOCK_MONOTONIC, &limit));
}

static void **new_canaries(void)
{
    void **slots = malloc(MANY * sizeof *slots);
    EXPECT(slots);
    canaries_fill(slots);
    return slots;
}

/* Every ending comes through here, which is long enough to start a collection. */
static void finish(void *slots)
{
    churn_mb(1);
    canaries_verify(slots);
    sem_post(&has_finished);
}

static void *finish_and_return(void *slots)
{
    finish(slots);
    return slots;
}

static int run_c11_thread(void *slots)
{
    finish(slots);
    thrd_exit(7);
}

static void by_c11_thread(void)
{
    int result;
    thrd_t thread;
    EXPECT(thrd_create(&thread, run_c11_thread, new_canaries()) == thrd_success);
    EXPECT(thrd_join(thread, &result) == thrd_success && result == 7);
}

static void by_starting_detached(void)
{
    pthread_attr_t detached;
    pthread_attr_init(&detached);
    pthread_attr_setdetachstate(&detached, PTHREAD_CREATE_DETACHED);
    EXPECT(!pthread_create(&(pthread_t){0}, &detached, finish_and_return, new_canaries()));
}

static void by_detaching_later(void)
{
    EXPECT(!pthread_detach(spawn(finish_and_return, new_canaries())));
}

static void *exit_with_cleanup(void *slots)
{
    pthread_cleanup_push(finish, slots);
    pthread_exit(canary());
    pthread_cleanup_pop(false);
}

static void by_exit_with_cleanup(void)
{
    EXPECT(is_intact(join(spawn(exit_with_cleanup, new_canaries()))));
}

static void *leave_to_destructor(void *slots)
{
    EXPECT(!pthread_setspecific(key, slots));
    return canary();
}

static void by_key_destructor(void)
{
    EXPECT(is_intact(join(spawn(leave_to_destructor, new_canaries()))));
}

static void *allocate_until_cancelled(void *slots)
{
    pthread_cleanup_push(finish, slots);
    sem_post(&has_started);
    for (;; pthread_testcancel()) canary();
    pthread_cleanup_pop(false);
}

static void *spin_until_cancelled(void *slots)
{
    pthread_cleanup_push(finish, slots);
    sem_post(&has_started);
    pthread_setcanceltype(PTHREAD_CANCEL_ASYNCHRONOUS, NULL);
    for (;;) __asm__ volatile("pause");
    pthread_cleanup_pop(false);
}

/* No allocation is a cancellation point, even one that collects. */
static void *allocate_with_cancellation_pending(void *slots)
{
    EXPECT(!pthread_cancel(pthread_self()));
    finish(slots);
    pthread_testcancel();
    return NULL;
}

static void cancel(void *(*run)(void *))
{
    pthread_t thread = spawn(run, new_canaries());
    await_post(&has_started);
    churn_mb(1);
    EXPECT(!pthread_cancel(thread) && join(thread) == PTHREAD_CANCELED);
}

static void by_deferred_cancellation(void)
{
    cancel(allocate_until_cancelled);
}

static void by_asynchronous_cancellation(void)
{
    cancel(spin_until_cancelled);
}

static void by_pending_cancellation(void)
{
    EXPECT(join(spawn(allocate_with_cancellation_pending, new_canaries())) == PTHREAD_CANCELED);
}

/* No destructor runs, so the allocator is not told. */
static void *exit_without_libc(void *slots)
{
    finish(slots);
    syscall(SYS_exit, 0);
    abort();
}

static void by_raw_exit(void)
{
    join(spawn(exit_without_libc, new_canaries()));
}

static void finish_notified(union sigval value)
{
    finish(value.sival_ptr);
}

static struct sigevent notification(void)
{
    return (struct sigevent){.sigev_notify = SIGEV_THREAD,
                             .sigev_notify_function = finish_notified,
                             .sigev_value.sival_ptr = new_canaries()};
}

/* libc's own thread blocks every signal that it can. */
static void by_aio_notification(void)
{
    int ends[2];
    char byte;
    EXPECT(!pipe(ends));
    struct aiocb request = {
        .aio_fildes = ends[0], .aio_buf = &byte, .aio_nbytes = 1, .aio_sigevent = notification()};
    EXPECT(!aio_read(&request));
    churn_mb(1);
    EXPECT(aio_error(&request) == EINPROGRESS && write(ends[1], "x", 1) == 1);
    EXPECT(!aio_suspend((const struct aiocb *[]){&request}, 1, NULL));
    EXPECT(aio_return(&request) == 1 && byte == 'x');
    EXPECT(!close(ends[0]) && !close(ends[1]));
}

#define KIND(how)      \
    {                  \
#how, by_##how \
    }

static const struct kind {
    const char *name;
    void (*start)(void);
} kinds[] = {
    KIND(c11_thread),
    KIND(starting_detached),
    KIND(detaching_later),
    KIND(exit_with_cleanup),
    KIND(key_destructor),
    KIND(deferred_cancellation),
    KIND(asynchronous_cancellation),
    KIND(pending_cancellation),
    KIND(raw_exit),
    KIND(aio_notification),
};

/* Later threads get the stacks of earlier ones. */
static void run_every_kind(void)
{
    for (const struct kind *kind = kinds; kind < kinds + COUNT_OF(kinds); kind++) {
        kind->start();
        AWAIT_OF(kind->name, !sem_trywait(&has_finished));
    }
}

CASE(threads_start_and_end_every_way)
{
    EXPECT(!sem_init(&has_started, 0, 0) && !sem_init(&has_finished, 0, 0));
    EXPECT(!pthread_key_create(&key, finish));
    churner_start();
    run_every_kind();
    run_every_kind();
    churner_stop();
}

/* A thread that libc does not know. It shares its maker's thread-local storage, so it calls
 * nothing. */

static void *volatile handed_over[MANY];
static atomic_int may_hand_back, has_taken;

static long raw_futex_wait(atomic_int *word)
{
    long result = SYS_futex;
    __asm__ volatile("xor %%r10d, %%r10d; syscall"
                     : "+a"(result)
                     : "D"(word), "S"(FUTEX_WAIT_PRIVATE), "d"(0)
                     : "rcx", "r10", "r11", "memory");
    return result;
}

static int hold_on_own_stack(void *unused)
{
    (void)unused;
    void *volatile slots[MANY];
    for (int i = 0; i < MANY; i++) slots[i] = handed_over[i], handed_over[i] = NULL;
    has_taken = true;
    while (!may_hand_back) raw_futex_wait(&may_hand_back);
    for (int i = 0; i < MANY; i++) handed_over[i] = slots[i];
    return 0;
}

CASE(raw_clone_thread)
{
    enum {
        STACK_SIZE = 64 << 10,
        AS_THREAD = CLONE_VM | CLONE_FS | CLONE_FILES | CLONE_SIGHAND | CLONE_THREAD |
                    CLONE_SYSVSEM | CLONE_PARENT_SETTID | CLONE_CHILD_CLEARTID
    };
    static _Atomic pid_t thread;
    char *stack = map(STACK_SIZE, MAP_PRIVATE | MAP_STACK);
    canaries_fill(handed_over);
    EXPECT(clone(hold_on_own_stack, stack + STACK_SIZE, AS_THREAD, NULL, &thread, NULL, &thread) >
           0);
    AWAIT(has_taken);
    churn();
    may_hand_back = true;
    syscall(SYS_futex, &may_hand_back, FUTEX_WAKE_PRIVATE, 1);
    AWAIT(!thread);
    churn_mb(4);
    canaries_verify(handed_over);
}

/* libc clears the vector of a cached stack's thread-local storage when it reuses the stack. */

enum { CACHED_STACKS = 16 };

static pthread_barrier_t all_started;

static void *tls_vector_of(pthread_t thread)
{
    return ((void **)thread)[1];
}

static void *meet(void *unused)
{
    pthread_barrier_wait(&all_started);
    return unused;
}

/* The vector's size depends on the libraries, so this finds it. Its first entry is its length. */
NOINLINE static size_t run_threads_together(void)
{
    enum { ENTRY = 16 };
    pthread_t threads[CACHED_STACKS];
    pthread_attr_t small;
    pthread_attr_init(&small);
    pthread_attr_setstacksize(&small, 256 << 10);
    for (int i = 0; i < CACHED_STACKS; i++)
        EXPECT(!pthread_create(&threads[i], &small, meet, NULL));
    size_t length = *(size_t *)((char *)tls_vector_of(threads[0]) - ENTRY);
    meet(NULL);
    for (int i = 0; i < CACHED_STACKS; i++) join(threads[i]);
    return (length + 2) * ENTRY;
}

CASE(cached_stacks_keep_their_tls_vectors)
{
    EXPECT(!pthread_barrier_init(&all_started, NULL, CACHED_STACKS + 1));
    size_t size = run_threads_together();
    churn_blocks_of(size);
    EXPECT(run_threads_together() == size);
}
