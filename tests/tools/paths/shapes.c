/* The ways in which C programs hold memory. */
#include "tests/tools/paths/held.h"
#include "tests/tools/paths/opaque.h"

#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

#define APART static __attribute__((noinline))

struct visit {
    char *name, *history;
    struct visit *next;
};

struct server {
    int port;
    struct visit **buckets;
} * server;

APART void table_of_lists(void)
{
    server = FRESH(struct server);
    server->buckets = calloc(16, sizeof(struct visit *));
    for (int i = 0; i < 400; i++) {
        struct visit *visit = FRESH(struct visit);
        visit->history = HELD("server->buckets[]->next...->history");
        visit->next = server->buckets[i % 16];
        server->buckets[i % 16] = visit;
    }
}

typedef struct tree {
    struct tree *left, *right;
    char *leftmost, *zigzag;
} tree;
tree *const volatile *forest;

APART void trees(void)
{
    tree **top = FRESH(tree *), *left = *top = FRESH(tree), *turning = left->right = FRESH(tree);
    forest = top;
    for (int i = 0; i < 20; i++) left = left->left = FRESH(tree);
    left->leftmost = HELD("forest[]->(left|right)...->leftmost");
    for (int i = 0; i < 300; i++)
        turning = *(__builtin_parity(i * i * 77) ? &turning->left : &turning->right) = FRESH(tree);
    turning->zigzag = HELD("forest[]->(left|right)...->zigzag");
}

struct {
    long count;
    struct {
        char *cells[3][4];
    } inner;
    struct {
        union {
            long number;
            char *text;
        };
    };
    struct pair {
        char *key, *value;
    } * pairs;
    struct packet {
        size_t count;
        char *parts[];
    } * packet;
    uintptr_t hidden;
    struct pair *tagged;
} nest;

APART void nested(void)
{
    nest.inner.cells[2][1] = HELD("nest.inner.cells[][]");
    nest.text = HELD("nest.text");
    nest.pairs = calloc(5, sizeof *nest.pairs);
    nest.pairs[3].value = HELD("nest.pairs[].value");
    nest.pairs[0].key = HELD("nest.pairs[].key");
    nest.packet = calloc(1, sizeof *nest.packet + 9 * sizeof(char *));
    nest.packet->parts[7] = HELD("nest.packet->parts[]");
    nest.hidden = (uintptr_t)HELD("nest.hidden");
    struct pair *pair = FRESH(struct pair);
    pair->value = HELD("nest.tagged->value");
    nest.tagged = (struct pair *)((char *)pair + 1);
}

struct value {
    int kind;
    union {
        struct pair *pair;
        struct visit *visit;
        char *string;
        void *other;
    } as;
} values[2];

APART void unions(void)
{
    values[0].as.visit = FRESH(struct visit);
    values[0].as.visit->name = HELD("values[].as.visit->name");
    values[1].as.string = HELD("values[].as");
}

struct links {
    struct links *next, *previous;
} jobs;

struct job {
    char *title;
    struct links links;
    char *result;
};

struct letter {
    char *body;
    TAILQ_ENTRY(letter) queue;
};
TAILQ_HEAD(, letter) letters;

APART void intrusive_lists(void)
{
    struct links *last = &jobs;
    for (int i = 0; i < 9; i++) last = last->next = &FRESH(struct job)->links;
    struct job *job = (struct job *)((char *)last - offsetof(struct job, links));
    job->title = HELD("jobs.(next|previous)...->title");

    struct letter *all[20];
    TAILQ_INIT(&letters);
    for (int i = 0; i < 20; i++) {
        struct letter *letter = FRESH(struct letter);
        TAILQ_INSERT_TAIL(&letters, letter, queue);
        all[i] = letter;
    }
    all[4]->body = HELD("letters.tqh_first->queue...->body");
    all[15]->body = HELD("letters.tqh_last->queue...->body");
}

struct header {
    long kind;
    char *label;
} * known_object, *odd_object;

struct document {
    struct header header;
    long pages;
    char *contents;
};

APART void headers(void)
{
    struct document *document = FRESH(struct document);
    document->contents = HELD("known_object->contents");
    known_object = &document->header;
    char **odd = calloc(7, sizeof *odd);
    odd[3] = HELD("odd_object->{headers}+24");
    odd_object = (struct header *)odd;
}

struct station {
    struct track *track;
    char *sign;
} * line;

struct track {
    long length;
    struct station *end;
};

APART void alternating(void)
{
    struct station *station = line = FRESH(struct station);
    for (int i = 0; i < 9; i++) {
        station->track = FRESH(struct track);
        station = station->track->end = FRESH(struct station);
    }
    station->sign = HELD("line->(track->end)...->sign");
}

void *context;
struct opaque *handle;
__thread struct pair per_thread;

APART void *zmalloc(size_t size)
{
    void *block = calloc(1, size);
    ESCAPE(block);
    return block;
}

APART void elsewhere(void)
{
    static char *cache[4];
    cache[2] = HELD("elsewhere::cache[]");
    ESCAPE(cache);
    per_thread.value = HELD("per_thread.value");
    handle = opaque_holding(HELD("handle->secret"));
    char **untyped = context = zmalloc(40);
    untyped[2] = HELD("context->{elsewhere}+16");
}

APART void finish(struct pair *argument)
{
    argument->key = HELD("finish::argument->key");
    void (*volatile leave)(int) = exit;
    leave(0);
    puts(argument->value);
}

APART void wipe_stack(void)
{
    char area[8192] = {0};
    ESCAPE(area);
}

APART void fill(struct pair *local)
{
    local->value = HELD("main::local.value");
}

int main(void)
{
    table_of_lists();
    trees();
    nested();
    unions();
    intrusive_lists();
    headers();
    alternating();
    elsewhere();
    struct pair local = {0};
    ESCAPE(local);
    fill(&local);
    wipe_stack();
    finish(FRESH(struct pair));
    ESCAPE(local);
}
