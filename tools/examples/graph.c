/* A graph that is built, rewired and dropped across MPI ranks. */
#include <houki_distributed.h>

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { VERTICES = 1000 };

static int rank, ranks, vertex_type;
static houki_heap *heap;
static houki_node *node;
static houki_value vertices[VERTICES];
static long alive;

static void check(bool is_done)
{
    if (is_done) return;
    fprintf(stderr, "graph: %s\n", houki_last_error());
    MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
}

static void on_death(void *bytes, size_t size)
{
    (void)bytes, (void)size;
    alive--;
}

static struct houki_message next_message(void)
{
    struct houki_message message;
    while (!houki_receive(node, &message)) continue;
    return message;
}

/* A rank that waits must go on polling. */
static long sum(long own)
{
    long total;
    MPI_Request request;
    MPI_Iallreduce(&own, &total, 1, MPI_LONG, MPI_SUM, MPI_COMM_WORLD, &request);
    for (int is_done = false; !is_done; MPI_Test(&request, &is_done, MPI_STATUS_IGNORE))
        check(houki_poll(node));
    return total;
}

/* Each vertex gets an edge to a new one on the rank before. */
static void build(void)
{
    for (int i = 0; i < VERTICES; i++, alive += 2) {
        vertices[i] = houki_new(heap, vertex_type, 0);
        check(vertices[i]);
        houki_value leaf = houki_export(node, houki_new(heap, vertex_type, 0));
        check(leaf && houki_send(node, &(struct houki_message){(rank + 1) % ranks, i, 1, {leaf}}));
    }
    for (int i = 0; i < VERTICES; i++) {
        struct houki_message message = next_message();
        houki_set(heap, vertices[message.tag], 0, message.values[0]);
    }
}

/* Asks the owner of every other leaf to point it back, which makes a cycle. */
static void rewire(void)
{
    for (int i = 0; i < VERTICES; i += 2) {
        houki_value leaf = houki_get(heap, vertices[i], 0), back = houki_export(node, vertices[i]);
        check(back && houki_send(node, &(struct houki_message){
                                           houki_owner(node, leaf), 0, 2, {leaf, back}}));
    }
    for (int i = 0; i < VERTICES; i += 2) {
        struct houki_message message = next_message();
        check(houki_set(heap, houki_reach(node, message.values[0]), 0, message.values[1]));
    }
}

static void drop(void)
{
    memset(vertices, 0, sizeof vertices);
}

/* The stack is wiped so that no stale handle keeps a vertex, and the counts come out exact. */
static void run(const char *title, void (*volatile phase)(void))
{
    static void (*volatile wipe)(void *, size_t) = explicit_bzero;
    phase();
    wipe(__builtin_alloca(64 << 10), 64 << 10);
    for (int round = 0; round < 4; round++) {
        check(houki_heap_collect(heap));
        sum(0);
    }
    long total = sum(alive);
    if (rank == 0) printf("%s: %ld vertices\n", title, total);
}

static void collect_globally(void)
{
    check(houki_collect_globally(node));
}

int main(int count, char **arguments)
{
    MPI_Init(&count, &arguments);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    heap = houki_heap_create(NULL, 0);
    check(heap);
    node = houki_node_create(heap, MPI_COMM_WORLD);
    check(node);
    vertex_type = houki_define_type(heap, &(struct houki_type){.fields = 1, .finalize = on_death});

    run("built", build);
    run("rewired", rewire);
    run("dropped, and collected locally", drop);
    run("after a global collection", collect_globally);

    houki_node_destroy(node);
    houki_heap_destroy(heap);
    return MPI_Finalize();
}
