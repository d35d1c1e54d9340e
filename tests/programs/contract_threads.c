/* The allocator works in dying threads, between threads and across fork. */
#include "tests/programs/kit/kit.h"

#include <limits.h>
#include <stdatomic.h>

/* Collections would hide memory that free failed to make reusable. */
#define BY_FREE_ALONE ALLOCATOR_ONLY, .skips_ignore_free = true, .settings = "HOUKI_MIN_HEAP=1G"

static pthread_key_t key;
static __thread int farewells;

/* Setting the key again brings this back after every other destructor, the allocator's included. */
static void say_farewell(void *block)
{
    EXPECT(is_intact(block));
    free(block);
    free(realloc(canary_of(5000), 200000));
    if (++farewells < PTHREAD_DESTRUCTOR_ITERATIONS) pthread_setspecific(key, canary());
}

static void *die_allocating(void *block)
{
    pthread_setspecific(key, block);
    /* glibc frees this text after the last destructor. */
    EXPECT(strerror(-1));
    return canary();
}

CASE(dying_threads, BY_FREE_ALONE)
{
    EXPECT(!pthread_key_create(&key, say_farewell));
    size_t before = resident_bytes();
    for (int i = 0; i < 1000; i++) {
        void *block = join(spawn(die_allocating, canary()));
        EXPECT(is_intact(block));
        free(block);
    }
    EXPECT(resident_bytes() < before + 8 * MB);
}

enum { BATCH = 1000, BATCH_BLOCK = 500, BATCHES = 128 };
static void *batch[BATCH];
static pthread_barrier_t barrier;

static void *fill_batch(void *unused)
{
    for (int i = 0; i < BATCH; i++) batch[i] = canary_of(BATCH_BLOCK);
    return unused;
}

static void free_batch(void)
{
    for (int i = 0; i < BATCH; i++) {
        EXPECT(is_filled(batch[i], CANARY_BYTE, BATCH_BLOCK));
        free(batch[i]);
    }
}

static void *produce(void *unused)
{
    for (int i = 0; i < BATCHES; i++) {
        fill_batch(NULL);
        pthread_barrier_wait(&barrier);
        pthread_barrier_wait(&barrier);
    }
    return unused;
}

CASE(consumer_frees_for_producer, BY_FREE_ALONE)
{
    size_t before = resident_bytes();
    pthread_barrier_init(&barrier, NULL, 2);
    pthread_t producer = spawn(produce, NULL);
    for (int i = 0; i < BATCHES; i++) {
        pthread_barrier_wait(&barrier);
        free_batch();
        pthread_barrier_wait(&barrier);
    }
    EXPECT(resident_bytes() < before + 16 * MB);
    join(producer);
}

CASE(blocks_of_dead_threads_are_reused, BY_FREE_ALONE)
{
    size_t before = resident_bytes();
    for (int i = 0; i < BATCHES; i++) {
        join(spawn(fill_batch, NULL));
        free_batch();
    }
    EXPECT(resident_bytes() < before + 16 * MB);
}

static void *leak_a_little(void *unused)
{
    for (int i = 0; i < 1000; i++) canary();
    return unused;
}

/* No one thread allocates enough to matter. */
CASE(garbage_of_dead_threads_is_reclaimed)
{
    for (int i = 0; i < 400; i++) join(spawn(leak_a_little, NULL));
}

static void allocate_every_way(void)
{
    free(realloc(canary(), MB));
    free(aligned_alloc(WIDE_ALIGNMENT, 100));
    EXPECT(is_intact(canary()));
}

static atomic_int handler_runs;

static void allocate_in_handler(void)
{
    allocate_every_way();
    handler_runs++;
}

/* Handlers that come first are the last to prepare, after any that the allocator adds later. */
static void register_before_first_malloc(void)
{
    pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler);
}

__attribute__((used, section(".preinit_array"))) static typeof(&register_before_first_malloc) hook =
    register_before_first_malloc;

static void fork_once(void)
{
    handler_runs = 0;
    in_child(allocate_every_way);
    EXPECT(handler_runs == 4);
}

CASE(fork_handlers_allocate, .adds_mode_off = true)
{
    pthread_atfork(allocate_in_handler, allocate_in_handler, allocate_in_handler);
    while_churning(fork_once);
}

static void *fill_batch_then_idle(void *unused)
{
    fill_batch(NULL);
    pthread_barrier_wait(&barrier);
    return idle(unused);
}

static void free_batch_and_churn(void)
{
    free_batch();
    fill_batch(NULL);
    churn();
    free_batch();
}

CASE(child_frees_blocks_of_vanished_thread, .adds_mode_off = true, .proof = PROOF_CHILDREN_TOO)
{
    pthread_barrier_init(&barrier, NULL, 2);
    spawn(fill_batch_then_idle, NULL);
    pthread_barrier_wait(&barrier);
    in_child(free_batch_and_churn);
    free_batch_and_churn();
}
