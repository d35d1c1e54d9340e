/* Particular shapes, and bad input. */
#include "tests/collectors/distributed/program/ranks.h"

#include <signal.h>
#include <string.h>

#define EXPECT_ERROR(call, reason) EXPECT(!(call) && strstr(houki_last_error() ?: "", reason))

static houki_value held;

static NOINLINE void share_cell(int owner, int other)
{
    if (rank == owner) send_value(other, 0, houki_export(node, make_cell(7, NULL)));
    if (rank == other) held = await_value();
}

static NOINLINE void hold(const struct houki_message *message)
{
    EXPECT(!held || held == message->values[0]);
    held = message->values[0];
}

static void collect_globally(void)
{
    settle();
    scrub();
    if (rank == 1) EXPECT(houki_collect_globally(node));
    settle();
}

static void expect_all_gone(uint64_t cells)
{
    EXPECT(sum(deaths) == cells);
    EXPECT(!statistics().exports && !statistics().imports && !statistics().indirections);
}

static NOINLINE void send_copies(int count)
{
    for (int i = 0; rank == 1 && i < count; i++) send_value(2 + i % 2, 0, held);
}

CASE(copies_send_the_owner_nothing)
{
    share_cell(0, 1);
    on_message = hold;
    send_copies(10000);
    settle();
    EXPECT(statistics().received_messages == 0 || rank != 0);
    EXPECT(statistics().imports == (rank != 0) && statistics().indirections == (rank == 1));
    EXPECT(sum(statistics().issued_weight) == sum(statistics().held_weight));
    for (int dropping = 1; dropping < ranks; dropping++) {
        EXPECT(sum(deaths) == 0);
        if (rank == dropping) held = NULL;
        settle();
    }
    expect_all_gone(1);
}

static NOINLINE void send_cells(int count)
{
    for (int i = 0; rank == 0 && i < count; i++)
        send_value(1, 0, houki_export(node, make_cell(i, NULL)));
    for (int i = 0; rank == 1 && i < count; i++) held = make_cell(0, await_value());
}

CASE(only_references_return_in_batches)
{
    send_cells(2000);
    held = NULL;
    settle();
    expect_all_gone(4000);
    EXPECT(rank != 1 ||
           (statistics().only_references == 2000 && statistics().return_messages < 10));
}

/* Each cell refers to one on the rank before. The first gets the last, which closes the ring. */
static NOINLINE void build_ring(int laps)
{
    houki_value first = rank ? NULL : make_cell(0, NULL);
    for (int lap = 0; lap < laps; lap++)
        send_value(rank + 1, 0,
                   houki_export(node, rank || lap ? make_cell(lap, await_value()) : first));
    if (first) EXPECT(houki_set(heap, held = first, 0, await_value()));
}

CASE(a_list_that_circles_the_ranks)
{
    build_ring(1000);
    collect_globally();
    EXPECT(sum(deaths) == 0 && statistics().exports == 1000);
    held = NULL;
    settle();
    EXPECT(sum(deaths) == 0);
    collect_globally();
    expect_all_gone(1000UL * ranks);
}

static NOINLINE void send_ring_away(void)
{
    if (held) send_value(2, 0, houki_export(node, held));
    held = NULL;
}

static NOINLINE void return_ring(void)
{
    if (rank == 2) send_value(0, 0, await_value());
    if (rank == 0) EXPECT(number_of(houki_reach(node, await_value())) == 0);
}

/* The first collection finds the message on its way, and the second in the inbox. */
CASE(a_message_in_flight_is_a_root)
{
    build_ring(5);
    await_quiet();
    send_ring_away();
    scrub();
    EXPECT(houki_collect_globally(node));
    collect_globally();
    EXPECT(sum(deaths) == 0);
    return_ring();
    collect_globally();
    expect_all_gone(5UL * ranks);
}

static NOINLINE void gather_references(int count)
{
    for (int i = 0; i < count; i++) send_value(rank + 1, 0, houki_export(node, make_cell(i, NULL)));
    for (int i = 0; i < count; i++) {
        houki_value link = make_cell(i, await_value());
        houki_set(heap, link, 1, held);
        held = link;
    }
}

/* So many marks at once use up the credit, and fill the window. */
CASE(wide_marking_keeps_to_its_buffers)
{
    gather_references(20000);
    collect_globally();
    EXPECT(sum(deaths) == 0 && most_marks_in_flight > 1 && most_marks_in_flight <= 16);
}

CASE(all_ranks_may_ask_at_once)
{
    build_ring(3);
    for (int i = 0; i < 50; i++) EXPECT(houki_collect_globally(node));
    await_quiet();
    EXPECT(sum(deaths) == 0 && statistics().global_collections >= 50 &&
           statistics().global_collections < 50UL * ranks);
}

CASE(the_programs_own_traffic_is_apart)
{
    int sent = rank, got, is_there;
    MPI_Request request;
    MPI_Isend(&sent, 1, MPI_INT, (rank + 1) % ranks, 0, MPI_COMM_WORLD, &request);
    build_ring(3);
    collect_globally();
    MPI_Recv(&got, 1, MPI_INT, MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    MPI_Wait(&request, MPI_STATUS_IGNORE);
    PMPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &is_there, MPI_STATUS_IGNORE);
    EXPECT(got == (rank + ranks - 1) % ranks && !is_there);
}

CASE(bad_references_are_refused)
{
    share_cell(0, 1);
    houki_value cell = make_cell(1, NULL), own = houki_export(node, cell);
    houki_value forged = houki_new(heap, houki_type_of(heap, own), 0);
    EXPECT(own == houki_export(node, cell) && houki_reach(node, own) == cell);
    EXPECT_ERROR(houki_reach(node, cell), "not a reference");
    EXPECT_ERROR(houki_reach(node, forged), "not a reference");
    EXPECT_ERROR(houki_owner(node, (houki_value)&rank) + 1, "not a reference");
    EXPECT_ERROR(houki_export(node, NULL), "not NULL");
    EXPECT_ERROR(houki_export(node, own), "cannot be exported");
    EXPECT_ERROR(houki_send(node, &(struct houki_message){0, 0, 2, {own, cell}}),
                 "not a reference");
    EXPECT_ERROR(houki_send(node, &(struct houki_message){.rank = ranks}), "there is no rank");
    EXPECT_ERROR(houki_send(node, &(struct houki_message){.count = 9}), "at most 8 values");
    EXPECT_ERROR(houki_poll(NULL), "not a node");
    EXPECT_ERROR(houki_node_create(heap, MPI_COMM_NULL), "MPI_COMM_NULL");
    EXPECT_ERROR(houki_node_create(heap, MPI_COMM_WORLD), "has a node already");
    if (held) EXPECT_ERROR(houki_reach(node, held), "send the reference to rank 0");
    settle();
    EXPECT(sum(deaths) == 0 && sum(statistics().issued_weight) == sum(statistics().held_weight));

    EXPECT(houki_node_destroy(node) && (node = houki_node_create(heap, MPI_COMM_WORLD)));
    EXPECT_ERROR(houki_reach(node, own), "stale");
    EXPECT(number_of(cell) == 1);
}

/* Rank 0 sends them to itself, and has one export, whose address is 1. */
CASE(bad_messages_free_nothing)
{
    static const struct {
        int count;
        uint64_t words[5];
    } messages[] = {
        {3, {1, 99, 1}},                /* weight for an entry that is not there */
        {3, {1, 1, UINT64_C(1) << 40}}, /* more than was issued */
        {2, {1, 1}},
        {5, {0, 0, 99, 99, 1}},               /* a stale reference */
        {5, {0, 0, UINT64_C(1) << 60, 1, 1}}, /* to no rank */
        {5, {0, 0, 4096, 0, 0}},              /* an address for an integer */
        {3, {0, 0, 1}},
        {1, {77}},
        {0, {0}},
    };
    share_cell(0, 1);
    settle();
    for (size_t i = 0; !rank && i < sizeof messages / sizeof *messages; i++) {
        MPI_Request request;
        MPI_Isend(messages[i].words, messages[i].count, MPI_UINT64_T, 0, 0, houkis_communicator,
                  &request);
        while (houki_poll(node)) continue;
        MPI_Wait(&request, MPI_STATUS_IGNORE);
        EXPECT(strstr(houki_last_error(), "malformed"));
    }
    scrub();
    EXPECT(houki_heap_collect(heap) && sum(deaths) == 0);
    EXPECT(sum(statistics().issued_weight) == sum(statistics().held_weight));
}

static NOINLINE void fill_heap(void)
{
    int type = houki_define_type(heap, &(struct houki_type){.fields = 1});
    for (houki_value link; (link = houki_new(heap, type, 0)); held = link)
        houki_set(heap, link, 0, held);
    EXPECT(houki_last_error());
}

CASE(a_full_heap_keeps_the_message_and_goes_on_polling)
{
    EXPECT(houki_node_destroy(node) && houki_heap_destroy(heap));
    EXPECT((heap = houki_heap_create("lisp2", 64 << 10)) &&
           (node = houki_node_create(heap, MPI_COMM_WORLD)));
    if (rank == 1) {
        int type = houki_define_type(heap, &(struct houki_type){0});
        send_value(0, 0, houki_export(node, houki_new(heap, type, 0)));
        EXPECT(houki_collect_globally(node));
    } else if (rank == 0) {
        fill_heap();
        for (struct houki_message message; !statistics().global_collections;)
            EXPECT(!houki_receive(node, &message));
        EXPECT_ERROR(houki_receive(node, &(struct houki_message){0}), "the heap is full");
        held = NULL;
        scrub();
        EXPECT(houki_owner(node, await_value()) == 1);
    }
}

CASE(a_rank_dies)
{
    build_ring(3);
    if (rank == 2) raise(SIGKILL);
    houki_collect_globally(node);
}
