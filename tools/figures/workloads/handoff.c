/* One thread allocates messages and another frees them, through a queue of batches. */
#include <pthread.h>
#include <semaphore.h>
#include <stdio.h>
#include <stdlib.h>

enum { BATCH = 1024, QUEUE = 16, BATCHES = 40 * 1000 };

static long *queue[QUEUE][BATCH];
static sem_t filled, emptied;

static void *produce(void *unused)
{
    for (long batch = 0; batch < BATCHES; batch++) {
        sem_wait(&emptied);
        for (long i = 0; i < BATCH; i++) {
            long *message = queue[batch % QUEUE][i] = malloc(16 + i * 40 % 256);
            if (!message) abort();
            *message = batch + i;
        }
        sem_post(&filled);
    }
    return unused;
}

int main(void)
{
    pthread_t producer;
    long sum = 0;
    sem_init(&filled, 0, 0);
    sem_init(&emptied, 0, QUEUE);
    if (pthread_create(&producer, NULL, produce, NULL)) abort();
    for (long batch = 0; batch < BATCHES; batch++) {
        sem_wait(&filled);
        for (long i = 0; i < BATCH; i++) {
            sum += *queue[batch % QUEUE][i];
            free(queue[batch % QUEUE][i]);
        }
        sem_post(&emptied);
    }
    pthread_join(producer, NULL);
    printf("%ld\n", sum);
    return 0;
}
