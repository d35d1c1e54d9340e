#include "collectors/distributed/transport.h"

#include "collectors/distributed/words.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum { TAG = 0 };

bool transport_open(struct transport *transport, MPI_Comm communicator)
{
    if (MPI_Comm_dup(communicator, &transport->communicator) != MPI_SUCCESS) return false;
    MPI_Comm_set_errhandler(transport->communicator, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(transport->communicator, &transport->rank);
    MPI_Comm_size(transport->communicator, &transport->ranks);
    STAILQ_INIT(&transport->sending);
    STAILQ_INIT(&transport->marking);
    transport->sent = must(calloc(transport->ranks, sizeof *transport->sent));
    return true;
}

bool request_is_complete(MPI_Request *request)
{
    int is_complete;
    MPI_Test(request, &is_complete, MPI_STATUS_IGNORE);
    return is_complete;
}

static struct packet *make_packet(int rank, size_t count)
{
    struct packet *packet = must(calloc(1, sizeof *packet + (count + 1) * sizeof *packet->words));
    packet->rank = rank;
    packet->count = count;
    return packet;
}

static size_t free_completed(struct packets *packets)
{
    size_t count = 0;
    for (struct packet *first;
         (first = STAILQ_FIRST(packets)) && request_is_complete(&first->request); count++) {
        STAILQ_REMOVE_HEAD(packets, link);
        free(first);
    }
    return count;
}

void transport_send(struct transport *transport, int rank, enum message_kind kind,
                    const uint64_t *words, size_t count)
{
    struct packet *packet = make_packet(rank, 1 + count);
    packet->words[0] = kind;
    if (count) memcpy(packet->words + 1, words, count * sizeof *words);
    bool is_mark = kind == MESSAGE_MARK;
    (is_mark ? MPI_Issend : MPI_Isend)(packet->words, (int)packet->count, MPI_UINT64_T, rank, TAG,
                                       transport->communicator, &packet->request);
    struct packets *packets = is_mark ? &transport->marking : &transport->sending;
    STAILQ_INSERT_TAIL(packets, packet, link);
    transport->marks_in_flight += is_mark;
    transport->sent[rank]++;
    transport->sent_count++;
}

struct packet *transport_receive(struct transport *transport)
{
    free_completed(&transport->sending);
    transport->marks_in_flight -= free_completed(&transport->marking);
    int is_there, count;
    MPI_Status status;
    MPI_Iprobe(MPI_ANY_SOURCE, TAG, transport->communicator, &is_there, &status);
    if (!is_there) return NULL;
    MPI_Get_count(&status, MPI_UINT64_T, &count);
    struct packet *packet = make_packet(status.MPI_SOURCE, count);
    MPI_Recv(packet->words, count, MPI_UINT64_T, packet->rank, TAG, transport->communicator,
             MPI_STATUS_IGNORE);
    transport->received_count++;
    return packet;
}

void transport_close(struct transport *transport)
{
    uint64_t expected;
    MPI_Request counting;
    MPI_Ireduce_scatter_block(transport->sent, &expected, 1, MPI_UINT64_T, MPI_SUM,
                              transport->communicator, &counting);
    while (!request_is_complete(&counting) || transport->received_count < expected ||
           !STAILQ_EMPTY(&transport->sending) || !STAILQ_EMPTY(&transport->marking)) {
        struct packet *packet = transport_receive(transport);
        if (!packet) sched_yield();
        free(packet);
    }
    free(transport->sent);
    MPI_Comm_free(&transport->communicator);
}
