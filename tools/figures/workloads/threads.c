/* Threads that each replace random blocks in a working set of their own. Every so often the sets
 * change hands, so that some blocks are freed by another thread. Usage: threads [COUNT]. */
#include <pthread.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>

enum { MOST_THREADS = 64, SLOTS = 8192, ROUNDS = 100, STEPS = 120 * 1000 * 1000 };

static long thread_count;
static uint64_t *sets[MOST_THREADS][SLOTS];
static pthread_barrier_t barrier;

static void *replace_blocks(void *number)
{
    uint64_t random = (uintptr_t)number + 1, sum = 0;
    for (long round = 0; round < ROUNDS; round++) {
        uint64_t **set = sets[((long)number + round) % thread_count];
        for (long step = STEPS / ROUNDS / thread_count; step--;) {
            random = random * 6364136223846793005 + 1442695040888963407;
            uint64_t **slot = &set[random >> 51];
            if (*slot) sum += **slot;
            free(*slot);
            if (!(*slot = malloc(8 + (random >> 32) % (random >> 30 & 3 ? 128 : 1024)))) abort();
            **slot = step;
        }
        pthread_barrier_wait(&barrier);
    }
    return (void *)sum;
}

int main(int argc, char **argv)
{
    pthread_t threads[MOST_THREADS];
    uint64_t total = 0;
    thread_count = argc > 1 ? atol(argv[1]) : 4;
    if (thread_count < 1 || thread_count > MOST_THREADS) abort();
    pthread_barrier_init(&barrier, NULL, thread_count);
    for (long i = 0; i < thread_count; i++)
        if (pthread_create(&threads[i], NULL, replace_blocks, (void *)i)) abort();
    for (long i = 0; i < thread_count; i++) {
        void *sum;
        pthread_join(threads[i], &sum);
        total += (uintptr_t)sum;
    }
    printf("%lu\n", total);
    return 0;
}
