/* One rank's state, and the words that the modules share.
 *
 * An *address* names an entry in a rank's export table, and is never used twice. A reference has
 * two. Its *target* is the entry of its object. Its *holder* is the entry that its weight counts
 * for: the target, or an indirection that leads there. An entry's weight is the sum of all that
 * count for it, in imports, in messages and in other indirections. */
#pragma once
#include "collectors/distributed/houki_distributed.h"
#include "collectors/distributed/transport.h"
#include "collectors/distributed/words.h"
#include "collectors/exact/private.h"

#define fail houki_private_fail

enum { RANK_SHIFT = 43, MOST_RANKS = 1 << 20 };

/* With a weight, or in place of one: this is the whole of a FRESH_WEIGHT, and has never been
 * copied. */
#define ONLY_BIT (UINT64_C(1) << 63)
#define FRESH_WEIGHT (UINT64_C(1) << 24)

struct share {
    uint64_t holder, weight;
    bool is_only;
};

struct exports {
    void *by_address, *by_object; /* search trees */
    LIST_HEAD(, export) all;
    houki_value *objects; /* a root range */
    size_t capacity;
    struct words free_places;
    uint64_t last_number;
};

struct imports {
    void *by_target, *by_token;
};

struct peer {
    struct words returns, marks; /* that wait to be sent */
    uint64_t ordinary_sent;
    uint64_t ordinary_due; /* the coordinator's sum of those sent to it */
};

struct global {
    uint64_t number; /* of the latest collection that this rank has stopped for */
    bool is_stopped, has_started, has_drained;
    uint64_t ordinary_due, credit;
    bool is_borrowing;
    struct houki_private_trace trace;
    double began;

    /* The coordinator's. */
    uint64_t last_ordered, credit_out;
    int stopped_count;
};

struct houki_node {
    houki_heap *heap;
    int reference_type;
    bool is_busy;
    struct transport transport;
    struct exports exports;
    struct imports imports;
    struct peer *peers;
    struct packets inbox; /* ordinary messages that the program has not taken */
    uint64_t ordinary_received;
    struct global global;
    struct houki_node_statistics statistics;
};

static inline int address_rank(uint64_t address)
{
    return (int)(address >> RANK_SHIFT);
}

static inline bool address_is_own(const houki_node *node, uint64_t address)
{
    return address_rank(address) == node->transport.rank;
}

/* Orders structures by their first word. */
static inline int compare_keys(const void *one, const void *other)
{
    uint64_t a = *(const uint64_t *)one, b = *(const uint64_t *)other;
    return (a > b) - (a < b);
}

/* False, with an error, unless it is this thread's and no call is under way. */
bool node_is_usable(const houki_node *node);
