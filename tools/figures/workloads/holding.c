/* Usage: holding table|list|tangle BLOCKS. Holds that many blocks, prints how many microseconds a
 * fork takes, and waits until its input ends. */
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

enum { LINKS = 3 };

struct node {
    struct node *links[LINKS];
    uint64_t key;
};

struct node **table, *head;

static uint64_t random_below(uint64_t limit)
{
    static uint64_t state = 1;
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (state >> 32) % limit;
}

static void *zeros(size_t count, size_t size)
{
    void *block = calloc(count, size);
    if (!block) abort();
    return block;
}

static struct node *push(struct node **list)
{
    struct node *node = zeros(1, sizeof *node);
    node->links[0] = *list;
    return *list = node;
}

/* A hash table whose entries each own a value. */
static void fill_table(size_t blocks)
{
    size_t buckets = blocks / 4 + 1;
    table = zeros(buckets, sizeof(struct node *));
    for (size_t i = 0; i < blocks / 2; i++) push(&push(&table[random_below(buckets)])->links[1]);
}

/* One list, in which with `is_tangled` each node also points to two others at random. */
static void fill_list(size_t blocks, int is_tangled)
{
    struct node **all = zeros(blocks, sizeof(struct node *));
    for (size_t i = 0; i < blocks; i++) all[i] = push(&head);
    for (size_t i = 0; is_tangled && i < blocks; i++)
        for (int link = 1; link < LINKS; link++) all[i]->links[link] = all[random_below(blocks)];
    free(all);
}

static long microseconds(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static long time_fork(void)
{
    long began = microseconds();
    if (!fork()) _exit(0);
    long time = microseconds() - began;
    wait(NULL);
    return time;
}

int main(int count, char **words)
{
    if (count != 3) return 2;
    size_t blocks = strtoul(words[2], NULL, 10);
    !strcmp(words[1], "table") ? fill_table(blocks)
                               : fill_list(blocks, !strcmp(words[1], "tangle"));
    printf("%ld\n", time_fork());
    fflush(stdout);
    while (getchar() != EOF) continue;
    return 0;
}
