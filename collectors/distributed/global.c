#include "collectors/distributed/global.h"

#include "collectors/distributed/exports.h"
#include "collectors/distributed/imports.h"
#include "collectors/distributed/messages.h"

#include <stdlib.h>

enum { COORDINATOR = 0, CREDIT = 1 << 12, MARKS_IN_A_MESSAGE = 255, MOST_MESSAGES_IN_FLIGHT = 16 };

static void tell(houki_node *node, int rank, enum message_kind kind, const uint64_t *words,
                 size_t count)
{
    transport_send(&node->transport, rank, kind, words, count);
    node->statistics.collection_messages++;
}

/* The coordinator */

static void tell_all(houki_node *node, enum message_kind kind)
{
    for (int rank = 0; rank < node->transport.ranks; rank++) tell(node, rank, kind, NULL, 0);
}

/* A rank that has not stopped for a collection yet is served by it, so requests for the same one
 * merge. */
static void on_request(houki_node *node, uint64_t number)
{
    if (number <= node->global.last_ordered) return;
    node->global.last_ordered++;
    tell_all(node, MESSAGE_STOP);
}

static void on_stopped(houki_node *node, const uint64_t *sent)
{
    int ranks = node->transport.ranks;
    for (int rank = 0; rank < ranks; rank++) node->peers[rank].ordinary_due += sent[rank];
    if (++node->global.stopped_count < ranks) return;
    node->global.stopped_count = 0;
    node->global.credit_out = (uint64_t)ranks * CREDIT;
    for (int rank = 0; rank < ranks; rank++) {
        tell(node, rank, MESSAGE_START, (uint64_t[]){node->peers[rank].ordinary_due, CREDIT}, 2);
        node->peers[rank].ordinary_due = 0;
    }
}

/* The borrower still has some, so the collection cannot end meanwhile. */
static void on_borrow(houki_node *node, int rank)
{
    node->global.credit_out += CREDIT;
    tell(node, rank, MESSAGE_LEND, (uint64_t[]){CREDIT}, 1);
}

static void on_repay(houki_node *node, uint64_t credit)
{
    if (!(node->global.credit_out -= credit)) tell_all(node, MESSAGE_RESUME);
}

/* Every rank */

void global_request(houki_node *node)
{
    tell(node, COORDINATOR, MESSAGE_REQUEST, (uint64_t[]){node->global.number + 1}, 1);
}

static void queue_target(houki_node *node, uint64_t target)
{
    words_add(&node->peers[address_rank(target)].marks, target);
}

static void queue_reference(const void *token, void *node)
{
    const struct import *import = imports_find_token(node, token);
    if (import) queue_target(node, import->target);
}

static void mark(houki_node *node, uint64_t target)
{
    houki_value object = exports_mark(node, target);
    if (object) houki_private_trace_from(&node->global.trace, object);
}

static void on_stop(houki_node *node)
{
    struct global *global = &node->global;
    struct words sent = {0};
    for (int rank = 0; rank < node->transport.ranks; rank++)
        words_add(&sent, node->peers[rank].ordinary_sent);
    tell(node, COORDINATOR, MESSAGE_STOPPED, sent.at, sent.count);
    free(sent.at);
    global->number++;
    global->is_stopped = true;
    global->has_started = global->has_drained = false;
    global->began = MPI_Wtime();
    global->trace =
        (struct houki_private_trace){node->heap, node->reference_type, queue_reference, node};
    houki_private_trace_roots(&global->trace);
}

static void on_resume(houki_node *node)
{
    houki_private_trace_end(&node->global.trace);
    exports_sweep(node);
    node->global.is_stopped = false;
    node->is_busy = true;
    houki_heap_collect(node->heap);
    node->is_busy = false;
    node->statistics.global_collections++;
    node->statistics.global_collection_ms += (MPI_Wtime() - node->global.began) * 1e3;
}

static bool has_expected_size(const houki_node *node, const struct packet *packet)
{
    switch (packet->words[0]) {
    case MESSAGE_STOP:
    case MESSAGE_BORROW:
    case MESSAGE_RESUME: return packet->count == 1;
    case MESSAGE_REQUEST:
    case MESSAGE_LEND:
    case MESSAGE_REPAY: return packet->count == 2;
    case MESSAGE_START: return packet->count == 3;
    case MESSAGE_STOPPED: return packet->count == 1 + (size_t)node->transport.ranks;
    case MESSAGE_MARK: return packet->count >= 2 && node->global.is_stopped;
    default: return false;
    }
}

bool global_accept(houki_node *node, const struct packet *packet)
{
    struct global *global = &node->global;
    const uint64_t *words = packet->words + 1;
    if (!has_expected_size(node, packet))
        return fail("rank %d sent a malformed message", packet->rank);
    switch (packet->words[0]) {
    case MESSAGE_REQUEST: on_request(node, words[0]); break;
    case MESSAGE_STOPPED: on_stopped(node, words); break;
    case MESSAGE_BORROW: on_borrow(node, packet->rank); break;
    case MESSAGE_REPAY: on_repay(node, words[0]); break;
    case MESSAGE_STOP: on_stop(node); break;
    case MESSAGE_RESUME: on_resume(node); break;
    case MESSAGE_START:
        global->has_started = true;
        global->ordinary_due = words[0];
        global->credit += words[1];
        break;
    case MESSAGE_LEND:
        global->is_borrowing = false;
        global->credit += words[0];
        break;
    default:
        global->credit += words[0];
        for (size_t i = 1; i < packet->count - 1; i++) mark(node, words[i]);
    }
    return true;
}

/* The last message takes all the credit that is left, so following a chain costs one message a
 * link. */
static bool send_marks(houki_node *node, int rank, size_t *pending)
{
    struct global *global = &node->global;
    struct words *marks = &node->peers[rank].marks;
    size_t count = marks->count < MARKS_IN_A_MESSAGE ? marks->count : MARKS_IN_A_MESSAGE;
    uint64_t words[1 + MARKS_IN_A_MESSAGE] = {count == *pending ? global->credit
                                                                : global->credit / 2};
    if (!words[0]) {
        tell(node, COORDINATOR, MESSAGE_BORROW, NULL, 0);
        global->is_borrowing = true;
    }
    if (!words[0] || node->transport.marks_in_flight >= MOST_MESSAGES_IN_FLIGHT) return false;
    for (size_t i = 1; i <= count; i++) words[i] = marks->at[--marks->count];
    tell(node, rank, MESSAGE_MARK, words, 1 + count);
    global->credit -= words[0];
    *pending -= count;
    return true;
}

/* A rank that has anything to send has credit: either its first, or that of the message which led
 * there. */
void global_work(houki_node *node)
{
    struct global *global = &node->global;
    if (!global->has_started || node->ordinary_received < global->ordinary_due ||
        global->is_borrowing)
        return;
    if (!global->has_drained) messages_visit_targets(node, queue_target);
    global->has_drained = true;

    struct words *own = &node->peers[node->transport.rank].marks;
    while (own->count) mark(node, own->at[--own->count]);
    size_t pending = 0;
    for (int rank = 0; rank < node->transport.ranks; rank++)
        pending += node->peers[rank].marks.count;
    for (int rank = 0; rank < node->transport.ranks; rank++)
        while (node->peers[rank].marks.count)
            if (!send_marks(node, rank, &pending)) return;
    if (global->credit) tell(node, COORDINATOR, MESSAGE_REPAY, &global->credit, 1);
    global->credit = 0;
}
