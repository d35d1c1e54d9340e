/* Each rank exports objects to the others in turn. Every receiver passes each reference on once,
 * all collect globally while those are live, and then drop them. Prints JSON. */
#include <houki_distributed.h>

#include <stdio.h>
#include <stdlib.h>

enum { REFERENCES = 8400 /* a multiple of each count of other ranks */, COLLECTIONS = 9 };

static int rank, ranks;
static houki_heap *heap;
static houki_node *node;
static houki_value held[2 * REFERENCES];

static double sum(double own)
{
    double total;
    MPI_Request request;
    MPI_Iallreduce(&own, &total, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD, &request);
    for (int is_done = false; !is_done; MPI_Test(&request, &is_done, MPI_STATUS_IGNORE))
        houki_poll(node);
    return total;
}

static struct houki_node_statistics statistics(void)
{
    struct houki_node_statistics all;
    houki_node_read_statistics(node, &all, sizeof all);
    return all;
}

static void receive_into(houki_value *places)
{
    struct houki_message message;
    for (int i = 0; i < REFERENCES; places[i++] = message.values[0])
        while (!houki_receive(node, &message)) continue;
    sum(0);
}

static void spread(void)
{
    int type = houki_define_type(heap, &(struct houki_type){.fields = 2});
    for (int i = 0; i < REFERENCES; i++) {
        houki_value reference = houki_export(node, houki_new(heap, type, 0));
        if (!houki_send(node, &(struct houki_message){
                                  (rank + 1 + i % (ranks - 1)) % ranks, 0, 1, {reference}}))
            abort();
    }
    receive_into(held);
    for (int i = 0; i < REFERENCES; i++)
        houki_send(node, &(struct houki_message){(rank + 1) % ranks, 0, 1, {held[i]}});
    receive_into(held + REFERENCES);
}

int main(int count, char **arguments)
{
    MPI_Init(&count, &arguments);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    heap = houki_heap_create(NULL, 0);
    node = houki_node_create(heap, MPI_COMM_WORLD);
    if (!node || ranks < 2 || REFERENCES % (ranks - 1)) abort();
    spread();

    double began = MPI_Wtime();
    for (int i = 0; i < COLLECTIONS; i++) {
        if (rank == 0) houki_collect_globally(node);
        sum(0);
    }
    double ms = (MPI_Wtime() - began) * 1e3 / COLLECTIONS;

    for (int i = 0; i < 2 * REFERENCES; i++) held[i] = NULL;
    houki_heap_collect(heap);
    houki_poll(node);
    double returns = sum((double)statistics().return_messages) / (2.0 * REFERENCES * ranks);
    double messages = sum((double)statistics().collection_messages) / COLLECTIONS;
    if (rank == 0)
        printf(
            "{\"returns_per_reference\": %f, \"collection_messages\": %f, \"collection_ms\": %f}\n",
            returns, messages, ms);
    houki_node_destroy(node);
    houki_heap_destroy(heap);
    return MPI_Finalize();
}
