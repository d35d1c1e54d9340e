/* Making and ending a node, and polling. */
#include "collectors/distributed/node.h"

#include "collectors/distributed/exports.h"
#include "collectors/distributed/global.h"
#include "collectors/distributed/imports.h"
#include "collectors/distributed/messages.h"
#include "collectors/distributed/returns.h"

#include <sched.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_MESSAGES_IN_A_POLL = 1024 };

/* There is only one. While a thread waited in one node's collection it could not serve another's,
 * and two on a heap could not see through each other's exports. */
static __thread houki_node *own_node;

bool node_is_usable(const houki_node *node)
{
    if (!node || node != own_node) return fail("%p is not a node of this thread", (void *)node);
    return !node->is_busy || fail("a finalizer cannot use the node that is calling it");
}

static void finalize_reference(void *token, size_t size)
{
    (void)size;
    struct import *import = own_node ? imports_find_token(own_node, token) : NULL;
    if (import) import_drop(own_node, import);
}

static bool can_create(MPI_Comm communicator)
{
    int has_begun, has_ended, is_between_groups, ranks;
    MPI_Initialized(&has_begun);
    MPI_Finalized(&has_ended);
    if (!has_begun || has_ended) return fail("MPI is not running: call MPI_Init first");
    if (communicator == MPI_COMM_NULL) return fail("the communicator is MPI_COMM_NULL");
    if (own_node) return fail("this thread has a node already");
    MPI_Comm_test_inter(communicator, &is_between_groups);
    MPI_Comm_size(communicator, &ranks);
    return (!is_between_groups && ranks <= MOST_RANKS) ||
           fail("expected an intracommunicator of at most %d ranks", MOST_RANKS);
}

houki_node *houki_node_create(houki_heap *heap, MPI_Comm communicator)
{
    if (!can_create(communicator)) return NULL;
    int type = houki_define_type(heap, &(struct houki_type){.finalize = finalize_reference});
    if (!type) return NULL;
    houki_node *node = must(calloc(1, sizeof *node));
    if (!transport_open(&node->transport, communicator)) {
        free(node);
        fail("the communicator cannot be duplicated");
        return NULL;
    }
    node->heap = heap;
    node->reference_type = type;
    node->peers = must(calloc(node->transport.ranks, sizeof *node->peers));
    STAILQ_INIT(&node->inbox);
    return own_node = node;
}

static bool accept_packet(houki_node *node, struct packet *packet)
{
    if (packet->count && packet->words[0] == MESSAGE_ORDINARY) return messages_accept(node, packet);
    bool is_valid = packet->words[0] == MESSAGE_RETURN
                        ? returns_accept(node, packet->rank, packet->words + 1, packet->count - 1)
                        : global_accept(node, packet);
    free(packet);
    return is_valid;
}

/* During a global collection it does not return. Marks are sent once all that have come are in,
 * which fills their messages. */
bool houki_poll(houki_node *node)
{
    if (!node_is_usable(node)) return false;
    bool is_valid = true;
    do {
        size_t count = 0;
        for (struct packet *packet;
             count < MOST_MESSAGES_IN_A_POLL && (packet = transport_receive(&node->transport));
             count++)
            is_valid &= accept_packet(node, packet);
        if (node->global.is_stopped) global_work(node);
        if (!count) sched_yield();
    } while (node->global.is_stopped);
    return returns_send(node) && is_valid;
}

bool houki_collect_globally(houki_node *node)
{
    if (!node_is_usable(node)) return false;
    bool is_valid = true;
    global_request(node);
    for (uint64_t before = node->global.number; node->global.number == before;)
        is_valid &= houki_poll(node);
    return is_valid;
}

/* Others may still want a global collection until they too get here. */
bool houki_node_destroy(houki_node *node)
{
    if (!node_is_usable(node)) return false;
    MPI_Request all_here;
    MPI_Ibarrier(node->transport.communicator, &all_here);
    while (!request_is_complete(&all_here)) houki_poll(node);
    transport_close(&node->transport);

    imports_release(node);
    exports_release(node);
    for (struct packet *packet; (packet = STAILQ_FIRST(&node->inbox)); free(packet))
        STAILQ_REMOVE_HEAD(&node->inbox, link);
    for (int rank = 0; rank < node->transport.ranks; rank++) {
        free(node->peers[rank].returns.at);
        free(node->peers[rank].marks.at);
    }
    own_node = NULL;
    free(node->peers);
    free(node);
    return true;
}

bool houki_node_read_statistics(houki_node *node, struct houki_node_statistics *statistics,
                                size_t size)
{
    if (!node_is_usable(node)) return false;
    if (!statistics) return fail("the place for the statistics is NULL");
    node->statistics.sent_messages = node->transport.sent_count;
    node->statistics.received_messages = node->transport.received_count;
    memset(statistics, 0, size);
    memcpy(statistics, &node->statistics, size < sizeof *statistics ? size : sizeof *statistics);
    return true;
}
