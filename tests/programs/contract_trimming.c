/* malloc_trim takes every thread's spans and gives back their free pages, while the threads go on.
 */
#include "tests/programs/kit/kit.h"
#include "tests/support/random.h"

#include <malloc.h>
#include <stdatomic.h>

enum { WORKERS = 3, HELD = 600, PASSED = 64, TRIMS = 400 };

static atomic_int trims;
static size_t *_Atomic passed[PASSED];

/* Each word holds the size, so a page that was lost, or a slot handed out twice, shows. */
static size_t *make(struct random *random)
{
    size_t words = random_size(random, 11), *block = malloc(words * sizeof *block);
    for (size_t i = 0; i < words; i++) block[i] = words;
    return block;
}

static void check_and_free(size_t *block)
{
    if (!block) return;
    size_t words = *block;
    EXPECT(words && words * sizeof *block <= malloc_usable_size(block));
    for (size_t i = 0; i < words; i++) EXPECT(block[i] == words);
    free(block);
}

static void *work(void *seed)
{
    struct random random = {(uintptr_t)seed};
    size_t *held[HELD] = {0};
    while (trims < TRIMS) {
        for (int step = 0; step < 2000; step++) {
            size_t **entry = &held[random_below(&random, HELD)];
            check_and_free(step % 8
                               ? *entry
                               : atomic_exchange(&passed[random_below(&random, PASSED)], *entry));
            *entry = make(&random);
        }
        for (int i = 0; i < HELD; i++)
            if (i % 16) check_and_free(held[i]), held[i] = NULL;
    }
    for (int i = 0; i < HELD; i++) check_and_free(held[i]);
    return NULL;
}

CASE(blocks_outlast_trimming_by_another_thread, .proof = PROOF_NONE)
{
    pthread_t workers[WORKERS];
    for (uintptr_t i = 0; i < WORKERS; i++) workers[i] = spawn(work, (void *)i);
    for (; trims < TRIMS; trims++) {
        usleep(trims % 4 * 400);
        malloc_trim(0);
    }
    for (int i = 0; i < WORKERS; i++) join(workers[i]);
}
