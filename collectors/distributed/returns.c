#include "collectors/distributed/returns.h"

#include "collectors/distributed/exports.h"

#include <stdlib.h>

enum { BATCH_WORDS = 512 };

/* The one-bit shortcut: the only reference needs no weight to go with it. */
void returns_add(houki_node *node, struct share share)
{
    if (!share.weight) return;
    struct words *returns = &node->peers[address_rank(share.holder)].returns;
    words_add(returns, share.is_only ? share.holder | ONLY_BIT : share.holder);
    if (!share.is_only) words_add(returns, share.weight);
    if (address_is_own(node, share.holder)) return;
    node->statistics.returned_references++;
    node->statistics.only_references += share.is_only;
}

bool returns_accept(houki_node *node, int rank, const uint64_t *words, size_t count)
{
    bool are_valid = true;
    for (const uint64_t *end = words + count; words < end;) {
        uint64_t holder = *words++;
        uint64_t weight = holder & ONLY_BIT ? FRESH_WEIGHT : words < end ? *words++ : 0;
        if (!weight || !exports_take_back(node, holder & ~ONLY_BIT, weight))
            are_valid = fail("rank %d returned a stale or malformed reference", rank);
    }
    return are_valid;
}

static void send_batches(houki_node *node, int rank)
{
    struct words *returns = &node->peers[rank].returns;
    for (size_t start = 0, end = 0; start < returns->count; start = end) {
        while (end < returns->count && end - start < BATCH_WORDS)
            end += returns->at[end] & ONLY_BIT ? 1 : 2;
        transport_send(&node->transport, rank, MESSAGE_RETURN, returns->at + start, end - start);
        node->statistics.return_messages++;
    }
    returns->count = 0;
}

/* Taking back its own may end indirections, and so add more. */
bool returns_send(houki_node *node)
{
    bool are_valid = true;
    int own = node->transport.rank;
    while (node->peers[own].returns.count) {
        struct words returns = node->peers[own].returns;
        node->peers[own].returns = (struct words){0};
        are_valid &= returns_accept(node, own, returns.at, returns.count);
        free(returns.at);
    }
    for (int rank = 0; rank < node->transport.ranks; rank++) send_batches(node, rank);
    return are_valid;
}
