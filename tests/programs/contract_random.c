/* Threads allocate, resize, swap, free and lose blocks at random, and check every byte they hold.
 */
#include "tests/programs/kit/kit.h"
#include "tests/support/random.h"

#include <malloc.h>
#include <stdatomic.h>

enum { THREADS = 4, SLOTS = 512, STEPS = 30000, MOST_SIZE_BITS = 18 };

struct block {
    uint32_t size;
    unsigned char byte;
    unsigned char contents[];
};

/* Shared, so that most blocks are freed by a thread that did not allocate them. */
static struct block *_Atomic slots[SLOTS];

static size_t choose_size(struct random *random)
{
    return random_size(random, random_below(random, 8) ? 10 : MOST_SIZE_BITS);
}

static struct block *stamp(struct block *block, size_t size, struct random *random)
{
    EXPECT(block && malloc_usable_size(block) >= sizeof *block + size);
    block->size = size;
    block->byte = random_next(random);
    memset(block->contents, block->byte, size);
    return block;
}

static void verify(const struct block *block)
{
    EXPECT(!block || is_filled(block->contents, block->byte, block->size));
}

static struct block *create(struct random *random)
{
    size_t size = choose_size(random), total = sizeof(struct block) + size;
    size_t alignment = (size_t)16 << random_below(random, 14);
    struct block *block;
    switch (random_below(random, 8)) {
    case 0:
        block = calloc(total, 1);
        EXPECT(block && is_filled(block, 0, total));
        break;
    case 1:
        block = memalign(alignment, total);
        EXPECT((uintptr_t)block % alignment == 0);
        break;
    default: block = malloc(total);
    }
    return stamp(block, size, random);
}

static struct block *resize(struct block *block, struct random *random)
{
    size_t size = choose_size(random);
    block = realloc(block, sizeof *block + size);
    EXPECT(block &&
           is_filled(block->contents, block->byte, size < block->size ? size : block->size));
    return stamp(block, size, random);
}

static struct block *replace(struct block *block, struct random *random)
{
    verify(block);
    if (!block) return create(random);
    switch (random_below(random, 4)) {
    case 0: return resize(block, random);
    case 1: free(block); return NULL;
    default: return create(random);
    }
}

static void *take_steps(void *seed)
{
    struct random random = {(uintptr_t)seed};
    struct block *held = NULL;
    for (int step = 0; step < STEPS; step++) {
        held = atomic_exchange(&slots[random_below(&random, SLOTS)], held);
        held = replace(held, &random);
        if (step % (STEPS / 4) == STEPS / 8) malloc_trim(0);
    }
    return NULL;
}

static void verify_slots(void)
{
    for (int i = 0; i < SLOTS; i++) verify(slots[i]);
}

CASE(random_steps_in_one_thread, .adds_mode_off = true)
{
    for (uintptr_t seed = 1; seed <= 2; seed++) take_steps((void *)seed);
    verify_slots();
}

CASE(random_steps_in_many_threads, .adds_mode_off = true)
{
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++) threads[i] = spawn(take_steps, (void *)(100 + i));
    for (int i = 0; i < THREADS; i++) join(threads[i]);
    verify_slots();
}
