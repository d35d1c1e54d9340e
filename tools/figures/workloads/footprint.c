/* Shapes of program that make allocators hold more memory than they need. Each prints one figure,
 * in MiB of resident memory. Without arguments, this lists the shapes and the numbers they take. */
#include <fcntl.h>
#include <malloc.h>
#include <pthread.h>
#include <semaphore.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MIB ((size_t)1 << 20)

enum { KIB = 1 << 10, RECORD = 1000, LOST = 200, MOST_NUMBERS = 4 };

/* The command line's, in the order of the shape's usage. */
static size_t numbers[MOST_NUMBERS];

/* Measuring. It must not allocate. */

static size_t kibibytes_in(const char *path, const char *label)
{
    char text[8 * KIB] = "";
    int file = open(path, O_RDONLY);
    if (read(file, text, sizeof text - 1) <= 0 || close(file)) abort();
    const char *line = strstr(text, label);
    if (!line) abort();
    return strtoul(line + strlen(label), NULL, 10);
}

static size_t resident(void)
{
    return kibibytes_in("/proc/self/smaps_rollup", "Rss:");
}

static size_t peak(void)
{
    return kibibytes_in("/proc/self/status", "VmHWM:");
}

/* Blocks */

/* The compiler must take it that the block is read, and may not leave out its allocation. */
static void *used(void *block)
{
    if (!block) abort();
    __asm__ volatile("" : : "r"(block) : "memory");
    return block;
}

static void *fill(void *block, size_t size)
{
    return used(memset(used(block), 'x', size));
}

static void *filled(size_t size)
{
    return fill(malloc(size), size);
}

static void **table_for(size_t count)
{
    return used(calloc(count + 1, sizeof(void *)));
}

static void **filled_blocks(size_t count, size_t size)
{
    void **blocks = table_for(count);
    for (size_t i = 0; i < count; i++) blocks[i] = filled(size);
    return blocks;
}

static void drop(void **place)
{
    free(*place);
    *(void *volatile *)place = NULL;
}

static void drop_all(void **blocks, size_t count)
{
    for (size_t i = 0; i < count; i++) drop(&blocks[i]);
    free(blocks);
}

static void lose(size_t bytes)
{
    for (size_t i = 0; i < bytes / LOST; i++) filled(LOST);
}

static size_t random_below(size_t bound)
{
    static __thread uint64_t state;
    state = state * UINT64_C(6364136223846793005) + UINT64_C(1442695040888963407);
    return (state >> 24) % bound;
}

/* Measures while a block is still reachable. */
static size_t resident_with(void *block)
{
    size_t figure = resident();
    used(block);
    return figure;
}

static pthread_t start(void *(*run)(void *), void *argument)
{
    pthread_t thread;
    if (pthread_create(&thread, NULL, run, argument)) abort();
    return thread;
}

/* Memory that is never touched */

static size_t idle_buffers(void)
{
    enum { WRITTEN = 200 };
    size_t count = numbers[0], size = numbers[1];
    void **buffers = table_for(count);
    for (size_t i = 0; i < count; i++)
        buffers[i] = fill(malloc(size), size < WRITTEN ? size : WRITTEN);
    return resident_with(buffers);
}

static sem_t has_settled;

static void *work_a_little(void *unused)
{
    enum { MAGNITUDES = 6 };
    size_t blocks = numbers[1], largest = numbers[2];
    (void)unused;
    while (blocks--)
        free(filled(1 + random_below(1 + ((largest - 1) >> random_below(MAGNITUDES)))));
    void *state = filled(100);
    sem_post(&has_settled);
    pause();
    return state;
}

static size_t many_threads(void)
{
    size_t threads = numbers[0];
    sem_init(&has_settled, 0, 0);
    for (size_t i = 0; i < threads; i++) start(work_a_little, NULL);
    for (size_t i = 0; i < threads; i++) sem_wait(&has_settled);
    return resident();
}

static size_t aligned_pages(void)
{
    size_t size = numbers[1], count = numbers[0] * MIB / size;
    void **blocks = table_for(count);
    for (size_t i = 0; i < count; i++) blocks[i] = fill(aligned_alloc(size, size), size);
    return resident_with(blocks);
}

/* Memory that should go back */

static void serve_lightly(size_t seconds)
{
    enum { REQUESTS_A_SECOND = 100, BLOCKS = 50 };
    for (size_t request = 0; request < seconds * REQUESTS_A_SECOND; request++) {
        void *blocks[BLOCKS];
        for (int i = 0; i < BLOCKS; i++) blocks[i] = filled(20 + random_below(500));
        for (int i = 0; i < BLOCKS; i++) free(blocks[i]);
        usleep(1000000 / REQUESTS_A_SECOND);
    }
}

static size_t idle_burst(void)
{
    size_t size = numbers[2] * KIB, count = numbers[1] * MIB / size, seconds = numbers[3];
    void **live = filled_blocks(numbers[0] * KIB, RECORD);
    drop_all(filled_blocks(count, size), count);
    serve_lightly(seconds);
    return resident_with(live);
}

enum { BATCH = 1024, ENTRY = 600 };

struct producer {
    pthread_t thread;
    sem_t is_empty, is_full;
    void *replaced[BATCH];
};

static void *produce(void *argument)
{
    struct producer *producer = argument;
    size_t count = numbers[1], batches = numbers[2];
    void **entries = table_for(count);
    while (batches--) {
        sem_wait(&producer->is_empty);
        for (int i = 0; i < BATCH; i++) {
            void **entry = &entries[random_below(count)];
            producer->replaced[i] = *entry;
            *entry = filled(ENTRY);
        }
        sem_post(&producer->is_full);
    }
    return entries;
}

/* This thread allocates nothing. */
static void *free_for_producers(void *producers)
{
    size_t count = numbers[0], batches = numbers[2];
    for (size_t turn = 0; turn < count * batches; turn++) {
        struct producer *producer = (struct producer *)producers + turn % count;
        sem_wait(&producer->is_full);
        for (int i = 0; i < BATCH; i++) free(producer->replaced[i]);
        sem_post(&producer->is_empty);
    }
    return NULL;
}

static size_t reclaimer(void)
{
    size_t count = numbers[0];
    struct producer *producers = used(calloc(count, sizeof *producers));
    for (struct producer *each = producers; each < producers + count; each++) {
        sem_init(&each->is_empty, 0, 1);
        sem_init(&each->is_full, 0, 0);
        each->thread = start(produce, each);
    }
    pthread_join(start(free_for_producers, producers), NULL);
    for (size_t i = 0; i < count; i++) pthread_join(producers[i].thread, NULL);
    return peak();
}

/* A step of 0 doubles. */
static size_t regrow(void)
{
    size_t count = numbers[0], largest = numbers[1] * MIB, step = numbers[2] * KIB;
    void **buffers = table_for(count);
    for (size_t size = 0, next = 4 * KIB; next <= largest; size = next, next += step ?: next) {
        for (size_t i = 0; i < count; i++) {
            buffers[i] = used(realloc(buffers[i], next));
            fill((char *)buffers[i] + size, next - size);
        }
    }
    return peak();
}

static size_t fragments(void)
{
    size_t size = numbers[1], count = numbers[0] * MIB / size, rarity = numbers[2];
    void **blocks = filled_blocks(count, size);
    for (size_t i = 0; i < count; i++)
        if (random_below(rarity)) drop(&blocks[i]);
    malloc_trim(0);
    return resident_with(blocks);
}

/* The kernel may make huge pages of what is left, while the program sleeps. */
static size_t huge_refill(void)
{
    size_t count = numbers[0] * KIB, rarity = numbers[1], seconds = numbers[2];
    void **blocks = filled_blocks(count, RECORD);
    for (size_t i = 0; i < count; i++)
        if (i % rarity) drop(&blocks[i]);
    malloc_trim(0);
    sleep(seconds);
    return resident_with(blocks);
}

/* Leaks that should be reclaimed */

struct job {
    struct job *next;
    char payload[LOST - sizeof(void *)];
};

/* The stream's buffer takes the place of a freed table, whose words point to slots that the queue
 * will use. Each job that leaves the queue is lost, and still points to the next. */
static size_t stale_stdout(void)
{
    enum { TABLE_ENTRIES = 512, QUEUED = 100 };
    static struct job *volatile first, *volatile last;
    void **table = used(malloc(TABLE_ENTRIES * sizeof *table));
    for (int i = 0; i < TABLE_ENTRIES; i++) table[i] = filled(sizeof *first);
    for (int i = 0; i < TABLE_ENTRIES; i++) free(table[i]);
    free(used(table));
    putchar(' ');

    first = last = used(calloc(1, sizeof *first));
    for (size_t i = 0; i < numbers[0] * MIB / sizeof *first; i++) {
        last = last->next = used(calloc(1, sizeof *first));
        if (i >= QUEUED) first = first->next;
    }
    return peak();
}

static size_t sparse_leak(void)
{
    enum { TOUCHES = 100 };
    size_t size = numbers[0] * MIB;
    char *table = used(calloc(1, size));
    for (int i = 0; i < TOUCHES; i++) table[random_below(size)] = 1;
    lose(numbers[1] * MIB);
    used(table);
    return peak();
}

/* The figure is the highest after the burst. */
static size_t leak_after_burst(void)
{
    enum { BETWEEN_LOOKS = 10 };
    size_t count = numbers[0] * KIB, highest = 0;
    drop_all(filled_blocks(count, RECORD), count);
    for (size_t lost = 0; lost < numbers[1]; lost += BETWEEN_LOOKS) {
        lose(BETWEEN_LOOKS * MIB);
        size_t now = resident();
        if (now > highest) highest = now;
    }
    return highest;
}

static size_t aligned_leak(void)
{
    size_t size = numbers[1] * KIB, alignment = numbers[2] * KIB;
    for (size_t i = 0; i < numbers[0] * MIB / size; i++) fill(aligned_alloc(alignment, size), size);
    return peak();
}

/* A number whose name is in lower case may be 0. */
static const struct shape {
    const char *name;
    size_t (*measure)(void);
    const char *usage[MOST_NUMBERS + 1];
} shapes[] = {
    {"idle_buffers", idle_buffers, {"BUFFERS", "BYTES"}},
    {"many_threads", many_threads, {"THREADS", "blocks_each", "MOST_BYTES"}},
    {"aligned_pages", aligned_pages, {"MIB", "BYTES"}},
    {"idle_burst", idle_burst, {"live_mib", "BURST_MIB", "BLOCK_KIB", "seconds"}},
    {"reclaimer", reclaimer, {"PRODUCERS", "BLOCKS_EACH", "BATCHES"}},
    {"regrow", regrow, {"BUFFERS", "MIB_EACH", "step_kib"}},
    {"fragments", fragments, {"MIB", "BYTES", "ONE_KEPT_IN"}},
    {"huge_refill", huge_refill, {"MIB", "ONE_KEPT_IN", "seconds"}},
    {"stale_stdout", stale_stdout, {"LOST_MIB"}},
    {"sparse_leak", sparse_leak, {"TABLE_MIB", "LOST_MIB"}},
    {"leak_after_burst", leak_after_burst, {"burst_mib", "LOST_MIB"}},
    {"aligned_leak", aligned_leak, {"LOST_MIB", "BLOCK_KIB", "ALIGNMENT_KIB"}},
    {0},
};

static bool read_numbers(const struct shape *shape, char **words)
{
    size_t i = 0;
    for (char *end; shape->usage[i] && words[i]; i++) {
        numbers[i] = strtoul(words[i], &end, 10);
        bool may_be_zero = *shape->usage[i] >= 'a';
        if (end == words[i] || *end || numbers[i] > UINT32_MAX || !(numbers[i] || may_be_zero))
            return false;
    }
    return !shape->usage[i] && !words[i];
}

static void print_usage(void)
{
    for (const struct shape *shape = shapes; shape->name; shape++) {
        fprintf(stderr, "%s footprint %s", shape == shapes ? "Usage:" : "      ", shape->name);
        for (const char *const *word = shape->usage; *word; word++) fprintf(stderr, " %s", *word);
        fputc('\n', stderr);
    }
}

int main(int argc, char **argv)
{
    for (const struct shape *shape = shapes; argc > 1 && shape->name; shape++) {
        if (strcmp(shape->name, argv[1]) != 0 || !read_numbers(shape, argv + 2)) continue;
        printf("%zu\n", shape->measure() / KIB);
        return 0;
    }
    print_usage();
    return 2;
}
