/* References between the exact heaps of MPI ranks, and the collection of their garbage. Build with
 * `pkg-config --cflags --libs houki-distributed`. See houki_distributed(3).
 *
 * A reference is an object of the local heap that stands for an exported one. Store it in fields
 * like any other; when a local collection finds it dead, its owner is told. Failures are as in
 * houki_exact.h. */
#ifndef HOUKI_DISTRIBUTED_H
#define HOUKI_DISTRIBUTED_H

#include <houki_exact.h>
#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

/* One rank's part. It belongs to its heap's thread, which can have no other. */
typedef struct houki_node houki_node;

/* Every rank of the communicator calls these. Destroy the node before its heap; messages that have
 * not been received are then lost, and its references stale. */
houki_node *houki_node_create(houki_heap *heap, MPI_Comm communicator);
bool houki_node_destroy(houki_node *node);

/* A reference to a local object, which then lives while any rank can reach a reference to it. On
 * one rank, references to the same object are equal. */
houki_value houki_export(houki_node *node, houki_value object);

/* The rank that has the object, or -1 if this is not a reference. */
int houki_owner(houki_node *node, houki_value reference);

/* The object, on its owner. */
houki_value houki_reach(houki_node *node, houki_value reference);

enum { HOUKI_MOST_VALUES = 8 };

struct houki_message {
    int rank; /* to send it to, or that it came from */
    int tag;  /* for the program's own use */
    size_t count;
    houki_value values[HOUKI_MOST_VALUES]; /* references to any rank, integers or NULL */
};

/* Neither waits. Messages from one rank to another arrive in order. Receiving polls, and is false,
 * without an error, if there is no message. Its values are handles, so receive into a local
 * variable. */
bool houki_send(houki_node *node, const struct houki_message *message);
bool houki_receive(houki_node *node, struct houki_message *message);

/* Exchanges weights, and takes part in any global collection. Every rank must do this often. It
 * yields the processor if there was nothing to do. */
bool houki_poll(houki_node *node);

/* Reclaims the cycles that cross ranks too. Any ranks may call it, at any time; the others poll. */
bool houki_collect_globally(houki_node *node);

/* Later versions add fields only at the end. */
struct houki_node_statistics {
    uint64_t exports, indirections, imports; /* now */
    uint64_t issued_weight, held_weight; /* over all ranks these are equal, once all is received */
    uint64_t sent_messages, received_messages;     /* of every kind */
    uint64_t return_messages, collection_messages; /* of those sent */
    uint64_t returned_references, only_references; /* dropped; and of those, never copied */
    uint64_t global_collections;
    double global_collection_ms;
};

/* `size` is sizeof *statistics. */
bool houki_node_read_statistics(houki_node *node, struct houki_node_statistics *statistics,
                                size_t size);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
