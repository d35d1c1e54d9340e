/* A service with a large live heap that leaks on every request.
 * Usage: latency [LIVE_MB]. Prints a checksum, and on stderr the longest stall that a request
 * saw. */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

struct entry {
    struct entry *next;
    long value[7];
};

static double now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

static struct entry *make(struct entry *next, long value)
{
    struct entry *entry = malloc(sizeof *entry);
    if (!entry) abort();
    *entry = (struct entry){next, {value}};
    return entry;
}

int main(int argc, char **argv)
{
    enum { CHAIN = 16, HOT_BUCKETS = 1024 };
    long live_mb = argc > 1 ? atol(argv[1]) : 256;
    long buckets = (live_mb << 20) / sizeof(struct entry) / CHAIN, sum = 0;
    struct entry **table = calloc(buckets, sizeof(struct entry *));
    if (!table || buckets < HOT_BUCKETS) abort();
    for (long i = 0; i < buckets * CHAIN; i++) {
        long bucket = i * 7919 % buckets;
        table[bucket] = make(table[bucket], i);
    }
    double worst = 0, last = now_ms();
    for (long request = 0; request < buckets * 4; request++) {
        struct entry *chain = NULL;
        for (int i = 0; i < CHAIN; i++) chain = make(chain, request + i);
        table[request % HOT_BUCKETS] = chain;
        double now = now_ms();
        if (now - last > worst) worst = now - last;
        last = now;
    }
    for (long bucket = 0; bucket < buckets; bucket++)
        for (struct entry *entry = table[bucket]; entry; entry = entry->next)
            sum += entry->value[0];
    printf("%ld\n", sum);
    fprintf(stderr, "longest stall: %.2f ms\n", worst);
    return 0;
}
