/* A toy server that loses nothing, and still grows: visits begin, but are never ended.
 * Usage: growing [SECONDS], with about a thousand visits in each. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BUCKETS = 64, HISTORY_SIZE = 2000, VISITS_A_SECOND = 1000 };

struct visit {
    char *name;
    char *history;
    struct visit *next;
};

struct server {
    int port;
    struct visit **buckets;
};

struct server *server;

static void *must(void *block)
{
    if (block) return block;
    fputs("growing: out of memory\n", stderr);
    exit(EXIT_FAILURE);
}

/* Nothing ever takes a visit out of its bucket. */
static void log_in(long number)
{
    struct visit **bucket = &server->buckets[number % BUCKETS];
    struct visit *visit = must(calloc(1, sizeof *visit));
    visit->name = must(strdup("guest"));
    visit->next = *bucket;
    visit->history = must(calloc(1, HISTORY_SIZE));
    *bucket = visit;
}

int main(int count, char **arguments)
{
    long seconds = count > 1 ? strtol(arguments[1], NULL, 10) : 10;
    if (count > 2 || seconds < 1 || seconds > 1000) {
        fputs("usage: growing [SECONDS], from 1 to 1000\n", stderr);
        return 2;
    }
    server = must(calloc(1, sizeof *server));
    server->buckets = must(calloc(BUCKETS, sizeof(struct visit *)));
    for (long number = 0; number < seconds * VISITS_A_SECOND; number++) {
        usleep(900);
        log_in(number);
    }
    return 0;
}
