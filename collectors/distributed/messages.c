#include "collectors/distributed/messages.h"

#include "collectors/distributed/exports.h"
#include "collectors/distributed/imports.h"

#include <stdlib.h>

enum { HEAD_WORDS = 2 };

/* With no weight, `target` is an integer or NULL. */
struct sent_value {
    uint64_t target, holder, weight;
};
enum { VALUE_WORDS = sizeof(struct sent_value) / sizeof(uint64_t) };

static size_t count_of(const struct packet *packet)
{
    return (packet->count - HEAD_WORDS) / VALUE_WORDS;
}

static struct sent_value value_at(const struct packet *packet, size_t index)
{
    const uint64_t *words = packet->words + HEAD_WORDS + index * VALUE_WORDS;
    return (struct sent_value){words[0], words[1], words[2]};
}

static bool is_immediate(houki_value value)
{
    return !value || houki_is_integer(value);
}

static bool is_well_formed(houki_node *node, struct sent_value value)
{
    if (!value.weight) return is_immediate((houki_value)value.target);
    if (value.weight & ONLY_BIT && value.weight != (FRESH_WEIGHT | ONLY_BIT)) return false;
    if (address_is_own(node, value.target) && !exports_object(node, value.target)) return false;
    if (address_is_own(node, value.holder) && !exports_have(node, value.holder)) return false;
    return address_rank(value.target) < node->transport.ranks &&
           address_rank(value.holder) < node->transport.ranks;
}

bool messages_accept(houki_node *node, struct packet *packet)
{
    node->ordinary_received++;
    bool is_valid = packet->count >= HEAD_WORDS &&
                    (packet->count - HEAD_WORDS) % VALUE_WORDS == 0 &&
                    count_of(packet) <= HOUKI_MOST_VALUES;
    for (size_t i = 0; is_valid && i < count_of(packet); i++)
        is_valid = is_well_formed(node, value_at(packet, i));
    if (is_valid) {
        STAILQ_INSERT_TAIL(&node->inbox, packet, link);
        return true;
    }
    fail("rank %d sent a stale or malformed reference", packet->rank);
    free(packet);
    return false;
}

void messages_visit_targets(houki_node *node, void (*visit)(houki_node *node, uint64_t target))
{
    for (struct packet *packet = STAILQ_FIRST(&node->inbox); packet;
         packet = STAILQ_NEXT(packet, link))
        for (size_t i = 0; i < count_of(packet); i++)
            if (value_at(packet, i).weight) visit(node, value_at(packet, i).target);
}

static bool can_be_sent(houki_node *node, const struct houki_message *message)
{
    if (!message) return fail("the message is NULL");
    if (message->rank < 0 || message->rank >= node->transport.ranks)
        return fail("there is no rank %d among %d", message->rank, node->transport.ranks);
    if (message->count > HOUKI_MOST_VALUES)
        return fail("a message has at most %d values, not %zu", HOUKI_MOST_VALUES, message->count);
    for (size_t i = 0; i < message->count; i++)
        if (!is_immediate(message->values[i]) && !imports_find(node, message->values[i]))
            return false;
    return true;
}

bool houki_send(houki_node *node, const struct houki_message *message)
{
    if (!node_is_usable(node) || !can_be_sent(node, message)) return false;
    uint64_t words[1 + HOUKI_MOST_VALUES * VALUE_WORDS] = {message->tag}, *at = words + 1;
    for (size_t i = 0; i < message->count; i++) {
        struct import *import =
            is_immediate(message->values[i]) ? NULL : imports_find(node, message->values[i]);
        struct share share = import ? import_split(node, import) : (struct share){0};
        *at++ = import ? import->target : (uintptr_t)message->values[i];
        *at++ = share.holder;
        *at++ = share.weight | (share.is_only ? ONLY_BIT : 0);
    }
    transport_send(&node->transport, message->rank, MESSAGE_ORDINARY, words, at - words);
    node->peers[message->rank].ordinary_sent++;
    return true;
}

/* All the references are made before any weight moves, so a full heap leaves the message as it was.
 */
static bool unpack(houki_node *node, const struct packet *packet, struct houki_message *message)
{
    struct houki_message made = {packet->rank, (int)packet->words[1], .count = count_of(packet)};
    for (size_t i = 0; i < made.count; i++) {
        struct sent_value sent = value_at(packet, i);
        made.values[i] =
            sent.weight ? imports_reference(node, sent.target) : (houki_value)sent.target;
        if (sent.weight && !made.values[i]) return false;
    }
    for (size_t i = 0; i < made.count; i++) {
        struct sent_value sent = value_at(packet, i);
        struct share share = {sent.holder, sent.weight & ~ONLY_BIT, sent.weight & ONLY_BIT};
        if (sent.weight) import_merge(node, imports_find(node, made.values[i]), share);
    }
    *message = made;
    return true;
}

bool houki_receive(houki_node *node, struct houki_message *message)
{
    if (!node_is_usable(node)) return false;
    if (!message) return fail("the place for the message is NULL");
    if (STAILQ_EMPTY(&node->inbox) && !houki_poll(node)) return false;
    struct packet *packet = STAILQ_FIRST(&node->inbox);
    node->is_busy = true;
    bool is_taken = packet && unpack(node, packet, message);
    node->is_busy = false;
    if (packet && !is_taken) houki_poll(node); /* which may bring back room in the heap */
    if (!is_taken) return false;
    STAILQ_REMOVE_HEAD(&node->inbox, link);
    free(packet);
    return true;
}
