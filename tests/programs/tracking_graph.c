/* Threads rewire a graph at random, and check it against a model that holds no pointers. Moving the
 * only pointer from a node not yet scanned to one already scanned is what a concurrent collector
 * must notice. */
#include "tests/programs/kit/kit.h"
#include "tests/support/random.h"

#include <malloc.h>

enum { THREADS = 3, NODES = 1 << 16, EDGES = 3, ROOTS = 64, ROUNDS = 12, CHANGES = 30000 };

struct node {
    struct node *edges[EDGES];
    uint32_t id;
};

static struct model {
    uint32_t edges[EDGES];
    unsigned seen_in;
    bool is_used;
} models[NODES];

static struct node *roots[ROOTS];
static uint32_t root_ids[ROOTS], next_id;
static unsigned checks;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;

/* Visits all that the model can reach, and frees the ids of the rest. */
static void check_everything(void)
{
    static struct node *waiting[NODES];
    static uint32_t waiting_ids[NODES];
    size_t count = 0;
    checks++;
    for (int i = 0; i < ROOTS; i++) {
        if (!root_ids[i] || models[root_ids[i]].seen_in == checks) continue;
        models[root_ids[i]].seen_in = checks;
        waiting[count] = roots[i], waiting_ids[count++] = root_ids[i];
    }
    while (count--) {
        struct node *node = waiting[count];
        uint32_t id = waiting_ids[count];
        waiting[count] = NULL;
        EXPECT(malloc_usable_size(node) >= sizeof *node && node->id == id);
        for (int i = 0; i < EDGES; i++) {
            uint32_t target = models[id].edges[i];
            if (!target || models[target].seen_in == checks) continue;
            models[target].seen_in = checks;
            waiting[count] = node->edges[i], waiting_ids[count++] = target;
        }
    }
    for (int id = 1; id < NODES; id++) models[id].is_used = models[id].seen_in == checks;
}

/* A place that holds a pointer, and the model's record of it. */
struct edge {
    struct node **pointer;
    uint32_t *id;
};

static struct edge walk(struct random *random, int steps)
{
    size_t root = random_below(random, ROOTS);
    struct edge edge = {&roots[root], &root_ids[root]};
    for (; steps-- && *edge.id;) {
        size_t next = random_below(random, EDGES);
        EXPECT((*edge.pointer)->id == *edge.id);
        edge = (struct edge){&(*edge.pointer)->edges[next], &models[*edge.id].edges[next]};
    }
    return edge;
}

static void add_node(struct edge place, struct node *node)
{
    for (int tries = 0; tries < 8; tries++) {
        next_id = next_id % (NODES - 1) + 1;
        if (models[next_id].is_used) continue;
        models[next_id] = (struct model){.is_used = true};
        *node = (struct node){.id = next_id};
        *place.pointer = node, *place.id = next_id;
        return;
    }
}

static void change(struct random *random, struct node *spare)
{
    struct edge to = walk(random, 30), from = walk(random, 3 + (int)random_below(random, 4));
    uint64_t choice = random_below(random, 16);
    if (choice < 8) {
        if (!*to.id) add_node(to, spare);
    } else if (*from.id && from.id != to.id) {
        struct node *pointer = *to.pointer;
        uint32_t id = *to.id;
        *to.pointer = *from.pointer, *to.id = *from.id;
        if (choice > 8) *from.pointer = pointer, *from.id = id;
    }
}

static void *rewire(void *seed)
{
    struct random random = {(uintptr_t)seed};
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < CHANGES; i++) {
            struct node *spare = malloc(sizeof *spare + random_size(&random, 9));
            pthread_mutex_lock(&lock);
            change(&random, spare);
            if (i == CHANGES - 1) check_everything();
            pthread_mutex_unlock(&lock);
        }
    }
    return NULL;
}

CASE(random_graph, TRACKED)
{
    pthread_t threads[THREADS];
    for (uintptr_t i = 0; i < THREADS; i++) threads[i] = spawn(rewire, (void *)(i + 1));
    for (int i = 0; i < THREADS; i++) join(threads[i]);
}
