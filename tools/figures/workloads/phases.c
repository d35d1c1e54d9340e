/* A recursive job loop that never frees: much is live deep in the stack, little between jobs. */
#include <stdio.h>
#include <stdlib.h>

struct item {
    struct item *next;
    long value[5];
};

static struct item *make(struct item *next, long value)
{
    struct item *item = malloc(sizeof *item);
    if (!item) abort();
    *item = (struct item){next, {value}};
    return item;
}

__attribute__((noinline)) static long descend(int depth)
{
    struct item *items = NULL;
    for (int i = 0; i < 40; i++) items = make(items, depth + i);
    long sum = depth ? descend(depth - 1) : 0;
    for (; items; items = items->next) sum += items->value[0];
    return sum;
}

int main(void)
{
    long sum = 0;
    for (int job = 0; job < 600; job++) {
        struct item *volatile header = make(NULL, job);
        sum += descend(300 + job * 37 % 500) + header->value[0];
    }
    printf("%ld\n", sum);
    return 0;
}
