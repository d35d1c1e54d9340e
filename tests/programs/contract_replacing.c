/* Blocks that are replaced at random, which makes a thread keep them on shelves. */
#include "tests/programs/kit/kit.h"
#include "tests/support/random.h"

#include <malloc.h>
#include <stdatomic.h>

enum { ENTRIES = 4000, PASSED = 64, TURNS = 60000, MOST_WRITTEN = 64, THREADS = 3 };

struct table {
    struct random random;
    size_t *blocks[ENTRIES];
};

static size_t *_Atomic passed[PASSED];

/* Each has a number of its own, so that one which is handed out twice shows. */
static size_t *make(struct random *random)
{
    size_t size = MOST_WRITTEN + random_size(random, 14), mark = random_next(random) | 1;
    bool is_zeroed = mark & 2;
    size_t *block = is_zeroed ? calloc(1, size) : malloc(size);
    EXPECT(block && (!is_zeroed || is_filled(block, 0, MOST_WRITTEN)));
    block[0] = mark;
    memset(block + 1, (int)(mark >> 56), MOST_WRITTEN - sizeof mark);
    return block;
}

static void drop(size_t *block)
{
    if (!block) return;
    EXPECT(block[0] & 1 &&
           is_filled(block + 1, (int)(block[0] >> 56), MOST_WRITTEN - sizeof *block));
    block[0] = 0;
    free(block);
}

static void replace(struct table *table, int turns)
{
    while (turns--) {
        size_t **entry = &table->blocks[random_below(&table->random, ENTRIES)];
        bool passes_on = turns % 8 == 0;
        drop(passes_on ? atomic_exchange(&passed[random_below(&table->random, PASSED)], *entry)
                       : *entry);
        *entry = make(&table->random);
    }
}

static void *replace_many(void *table)
{
    replace(table, TURNS);
    return NULL;
}

static void empty(struct table *table)
{
    for (int i = 0; i < ENTRIES; i++) {
        drop(table->blocks[i]);
        table->blocks[i] = NULL;
    }
}

static struct table tables[THREADS] = {{{1}, {0}}, {{2}, {0}}, {{3}, {0}}};

/* Each generation of threads takes over the tables of the last. Trimming seizes their caches. */
static void replace_in_threads(void)
{
    pthread_t threads[THREADS];
    for (int i = 0; i < THREADS; i++) threads[i] = spawn(replace_many, &tables[i]);
    for (int i = 0; i < THREADS; i++)
        while (pthread_tryjoin_np(threads[i], NULL)) {
            malloc_trim(0);
            usleep(2000);
        }
}

CASE(blocks_are_replaced_beside_collections_and_trimming, .skips_ignore_free = true)
{
    while_churning(replace_in_threads);
    replace_in_threads();
    for (int i = 0; i < THREADS; i++) empty(&tables[i]);
}

static atomic_bool must_end;

static void *replace_until_told(void *table)
{
    while (!must_end) replace(table, 1000);
    return NULL;
}

/* What lay on the other thread's shelves is garbage here, and comes to be used again. */
static void collect_and_replace(void)
{
    churn_mb(12);
    replace(&tables[0], TURNS / 2);
    empty(&tables[0]);
}

CASE(a_child_has_the_shelves_of_threads_that_are_gone, .skips_ignore_free = true,
     .proof = PROOF_NONE)
{
    pthread_t other = spawn(replace_until_told, &tables[1]);
    for (int i = 0; i < 2; i++) {
        replace(&tables[0], TURNS);
        in_child(collect_and_replace);
    }
    must_end = true;
    join(other);
}

/* The rest are about the allocator alone. */
#define UNDISTURBED \
    .proof = PROOF_NONE, .needs_houki = true, .mode = "collect", .settings = "HOUKI_MIN_HEAP=1G"

/* Of a thousand blocks, how many came back at once. */
static int count_returns(void **blocks, size_t size)
{
    struct random random = {size};
    int returns = 0;
    for (int turn = 0; turn < TURNS; turn++) {
        void **entry = &blocks[random_below(&random, ENTRIES)];
        uintptr_t old = (uintptr_t)*entry;
        free(*entry);
        EXPECT(*entry = malloc(size));
        returns += turn >= TURNS - 1000 && (uintptr_t)*entry == old;
    }
    return returns;
}

CASE(the_block_just_freed_comes_back_until_frees_come_in_runs, UNDISTURBED)
{
    static void *blocks[ENTRIES];
    const size_t sizes[] = {200, 3000, 12000};
    for (int i = 0; i < COUNT_OF(sizes); i++) {
        size_t before = mallinfo2().uordblks;
        EXPECT(count_returns(blocks, sizes[i]) > 900);
        for (int j = 0; j < ENTRIES; j++) {
            free(blocks[j]);
            blocks[j] = NULL;
        }
        EXPECT(mallinfo2().uordblks == before);
        EXPECT(mallinfo2().uordblks + mallinfo2().fordblks - mallinfo2().keepcost <
               before + 2 * MB);
    }
}

CASE(a_shelved_block_is_not_in_use, UNDISTURBED)
{
    static void *blocks[ENTRIES];
    EXPECT(count_returns(blocks, 200) > 900);
    size_t before = mallinfo2().uordblks, size = malloc_usable_size(blocks[0]);
    void *volatile freed = blocks[0];
    free(blocks[0]);
    EXPECT(mallinfo2().uordblks == before - size - 1);
    EXPECT(!malloc_usable_size(freed)); /* NOLINT(clang-analyzer-unix.Malloc) */
}
