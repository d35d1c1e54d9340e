#include "tests/collectors/distributed/program/ranks.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

int rank, ranks;
houki_heap *heap;
houki_node *node;
struct random chance;
uint64_t deaths;
void (*on_death)(int number);
void (*on_message)(const struct houki_message *message);

static int cell_type;

void expectation_failed(const char *file, int line, const char *fact)
{
    fprintf(stderr, "rank %d: %s:%d: expected %s (%s)\n", rank, file, line, fact,
            houki_last_error() ?: "no error");
    exit(EXIT_FAILURE);
}

static void finalize(void *bytes, size_t size)
{
    EXPECT(size == sizeof(int));
    deaths++;
    if (on_death) on_death(*(int *)bytes);
}

houki_value make_cell(int number, houki_value first)
{
    houki_value cell = houki_new(heap, cell_type, 0);
    EXPECT(cell && houki_set(heap, cell, 0, first));
    *(int *)houki_bytes(heap, cell) = number;
    return cell;
}

int number_of(houki_value cell)
{
    EXPECT(houki_type_of(heap, cell) == cell_type);
    return *(int *)houki_bytes(heap, cell);
}

void send_value(int to, int tag, houki_value value)
{
    EXPECT(houki_send(node, &(struct houki_message){to % ranks, tag, 1, {value}}));
}

houki_value await_value(void)
{
    struct houki_message message;
    while (!houki_receive(node, &message)) EXPECT(!houki_last_error());
    return message.values[0];
}

struct houki_node_statistics statistics(void)
{
    struct houki_node_statistics all;
    EXPECT(houki_node_read_statistics(node, &all, sizeof all));
    return all;
}

NOINLINE void scrub(void)
{
    char dead[64 << 10];
    explicit_bzero(dead, sizeof dead);
}

static NOINLINE void take_messages(void)
{
    EXPECT(houki_poll(node));
    for (struct houki_message message; on_message && houki_receive(node, &message);)
        on_message(&message);
    EXPECT(!houki_last_error());
}

uint64_t sum(uint64_t own)
{
    uint64_t total;
    MPI_Request request;
    MPI_Iallreduce(&own, &total, 1, MPI_UINT64_T, MPI_SUM, MPI_COMM_WORLD, &request);
    for (int is_done = false; !is_done; MPI_Test(&request, &is_done, MPI_STATUS_IGNORE)) {
        if (on_message)
            take_messages();
        else
            EXPECT(houki_poll(node));
    }
    return total;
}

/* All that had been sent at the later count had been received at the earlier one. */
void await_quiet(void)
{
    sum(0);
    for (uint64_t received = 0, sent = 1; received != sent; sent = sum(statistics().sent_messages))
        received = sum(statistics().received_messages);
}

void settle(void)
{
    for (uint64_t before = 0, after = 1; before != after;) {
        await_quiet();
        before = after;
        scrub();
        EXPECT(houki_heap_collect(heap));
        struct houki_node_statistics now = statistics();
        after = sum(deaths + now.sent_messages + now.returned_references + (UINT64_C(1) << 40) -
                    now.exports - now.imports);
    }
}

/* Each rank has another collector. */
int main(int count, char **arguments)
{
    static const char *const collectors[] = {"cheney",
                                             "train",
                                             "refcount",
                                             "ordered",
                                             "generational",
                                             "two-finger",
                                             "deferred-refcount",
                                             "lisp2",
                                             "depth-first",
                                             "generational:cards",
                                             "hierarchical",
                                             "ordered:bit"};
    MPI_Init(&count, &arguments);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    chance.state = (count > 2 ? atoi(arguments[2]) : 0) * ranks + rank;
    EXPECT(heap = houki_heap_create(
               collectors[chance.state % (sizeof collectors / sizeof *collectors)], 0));
    cell_type =
        houki_define_type(heap, &(struct houki_type){FIELDS, sizeof(int), .finalize = finalize});
    EXPECT(node = houki_node_create(heap, MPI_COMM_WORLD));
    void (*run)(void) = (void (*)(void))dlsym(RTLD_DEFAULT, arguments[1]);
    EXPECT(run);
    run();
    EXPECT(houki_node_destroy(node) && houki_heap_destroy(heap));
    return MPI_Finalize();
}
