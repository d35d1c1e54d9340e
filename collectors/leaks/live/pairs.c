#include "collectors/leaks/live/pairs.h"

bool pairs_open(struct pairs *pairs, size_t most)
{
    pairs_close(pairs);
    size_t size = 2;
    while (size < 2 * most) size *= 2;
    pairs->mask = size - 1;
    return region_grow(&pairs->table, size * sizeof(uint32_t)) &&
           region_grow(&pairs->list, most * sizeof(struct pair));
}

/* The table holds numbers plus one. */
uint32_t pairs_number(struct pairs *pairs, struct pair pair, size_t limit)
{
    uint64_t hash = ((uint64_t)pair.first << 32 | pair.second) * UINT64_C(0x9e3779b97f4a7c15);
    hash = (hash ^ hash >> 32) * UINT64_C(0xbf58476d1ce4e5b9);
    for (size_t i = hash >> 32;; i++) {
        uint32_t *entry = (uint32_t *)pairs->table.base + (i & pairs->mask);
        if (!*entry) {
            if (pairs->count >= limit) return NO_PAIR;
            ((struct pair *)pairs->list.base)[pairs->count] = pair;
            *entry = ++pairs->count;
        }
        struct pair found = pairs_at(pairs, *entry - 1);
        if (found.first == pair.first && found.second == pair.second) return *entry - 1;
    }
}

void pairs_close(struct pairs *pairs)
{
    region_shrink(&pairs->table, 0);
    region_shrink(&pairs->list, 0);
    pairs->count = 0;
}
