/* Gives each pair of numbers a number of its own, from 0 up, in the order in which they are met. */
#pragma once
#include "stackscan/linux/region.h"

#define NO_PAIR UINT32_MAX

struct pair {
    uint32_t first, second;
};

struct pairs {
    struct region list, table;
    uint32_t count;
    size_t mask;
};

#define PAIRS_EMPTY                                                    \
    {                                                                  \
        .list.limit = (size_t)8 << 30, .table.limit = (size_t)16 << 30 \
    }

static inline struct pair pairs_at(const struct pairs *pairs, uint32_t number)
{
    return ((const struct pair *)pairs->list.base)[number];
}

/* Makes an empty table with room for that many. False without memory. */
bool pairs_open(struct pairs *pairs, size_t most);

/* NO_PAIR if it is new, and `limit` pairs are known. The limit is at most the room. */
uint32_t pairs_number(struct pairs *pairs, struct pair pair, size_t limit);

void pairs_close(struct pairs *pairs);
