/* Pairs the entries of an old list with those of a new one, in rounds. Each round sorts the entries
 * that are still single by a key, and looks only at those that share one. What makes two entries
 * alike is for matching.c to say. */
#pragma once
#include "tools/houki/report/findings.h"

enum { OLD, NEW, SIDES };

/* An entry of one file, or several that count as one. */
struct item {
    const json_t *entry, *report; /* of the largest */
    int side;
    struct amount amount;
    uint64_t key;                   /* in this round; 0 keeps it out */
    size_t place;                   /* in the order of reading, which breaks ties */
    json_t *likeness;               /* owned; NULL unless its code has been rebuilt */
    uint64_t anchors, near_anchors; /* hashes of its addresses in code that has not */
    bool is_settled;
};

/* What became of an entry. A side that lacks it has no entry there, and no amount. */
struct change {
    const json_t *entries[SIDES], *report;
    struct amount amounts[SIDES];
    size_t stacks; /* how many of one file are counted together, for want of telling them apart */
};

struct changes {
    struct change *items;
    size_t count;
};

struct pairing {
    struct item *items; /* those that are single */
    size_t count;
    struct changes changes;
};

typedef uint64_t key_function(const struct item *item);

/* Makes one item of those of a side that share a key. */
void pairing_merge(struct pairing *pairing, key_function *key);

/* These pair the items that share a key: if each side has one; if each has as many, in the order of
 * their lines; or all as one change, if each has any. */
void pairing_join_sole(struct pairing *pairing, key_function *key);
void pairing_join_in_order(struct pairing *pairing, key_function *key);
void pairing_join_all(struct pairing *pairing, key_function *key);

/* Gives each old item, from the largest down, the new one with the best score above 0. */
typedef size_t score_function(const struct item *old, const struct item *new);
void pairing_join_best(struct pairing *pairing, key_function *key, score_function *score);

/* What is still single has gone or appeared. Frees the items. */
struct changes pairing_finish(struct pairing *pairing);
