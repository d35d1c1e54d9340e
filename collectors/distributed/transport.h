/* Messages over a communicator of Houki's own. All have one tag, so those from one rank to another
 * stay in order. Nothing here blocks, because MPI's blocking calls spin. */
#pragma once
#include <mpi.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/queue.h>

/* A message's first word, and what follows it. */
enum message_kind {
    MESSAGE_ORDINARY, /* the program's tag; then a target, a holder and a weight for each value */
    MESSAGE_RETURN,   /* holders, each followed by a weight unless it has ONLY_BIT */
    MESSAGE_REQUEST,  /* the number of the global collection that is wanted */
    MESSAGE_STOP,
    MESSAGE_STOPPED, /* the ordinary messages ever sent to each rank */
    MESSAGE_START,   /* those ever sent to this one; credit */
    MESSAGE_MARK,    /* credit; targets */
    MESSAGE_BORROW,
    MESSAGE_LEND,  /* credit */
    MESSAGE_REPAY, /* credit */
    MESSAGE_RESUME,
};

struct packet {
    STAILQ_ENTRY(packet) link;
    MPI_Request request;
    int rank;
    size_t count;
    uint64_t words[];
};
STAILQ_HEAD(packets, packet);

struct transport {
    MPI_Comm communicator;
    int rank, ranks;
    struct packets sending, marking; /* the second complete only once they have been received */
    size_t marks_in_flight;
    uint64_t *sent; /* by rank */
    uint64_t sent_count, received_count;
};

bool transport_open(struct transport *transport, MPI_Comm communicator);

/* Every rank calls this, once none will send any more. It throws away what is still on its way. */
void transport_close(struct transport *transport);

void transport_send(struct transport *transport, int rank, enum message_kind kind,
                    const uint64_t *words, size_t count);

/* NULL if there is none. The caller frees it. */
struct packet *transport_receive(struct transport *transport);

bool request_is_complete(MPI_Request *request);
