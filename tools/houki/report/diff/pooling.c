#include "tools/houki/report/diff/pooling.h"

#include <stdlib.h>

/* An entry is small below 1% of the heap. The pool's own blocks may change too, a little. */
enum { SMALL_SHARE = 100, TOLERATED_SHARE = 10 };

static uint64_t size_of(const struct change *change)
{
    return field_number(change->entries[NEW] ?: change->entries[OLD], "size");
}

static int by_size(const void *left, const void *right)
{
    return (size_of(left) > size_of(right)) - (size_of(left) < size_of(right));
}

static bool is_stray(const struct change *change, int side, uint64_t small)
{
    return change->entries[side] && !change->entries[!side] && change->amounts[side].bytes < small;
}

/* The entry that has about that many blocks more on the other side, or NULL. */
static struct change *find_pool(struct changes alike, int side, uint64_t blocks)
{
    struct change *pool = NULL;
    uint64_t least_error = blocks / TOLERATED_SHARE + 1;
    for (struct change *change = alike.items; change < alike.items + alike.count; change++) {
        uint64_t has = change->amounts[!side].blocks, due = change->amounts[side].blocks + blocks;
        uint64_t error = has > due ? has - due : due - has;
        if (!change->entries[!side] || error >= least_error) continue;
        pool = change;
        least_error = error;
    }
    return pool;
}

/* A change that has been absorbed is left with no entries. */
static void absorb_strays(struct changes alike, int side, uint64_t small)
{
    uint64_t blocks = 0;
    for (size_t i = 0; i < alike.count; i++)
        if (is_stray(&alike.items[i], side, small)) blocks += alike.items[i].amounts[side].blocks;
    struct change *pool = blocks ? find_pool(alike, side, blocks) : NULL;
    for (size_t i = 0; pool && i < alike.count; i++) {
        struct change *stray = &alike.items[i];
        if (!is_stray(stray, side, small)) continue;
        pool->amounts[side].bytes += stray->amounts[side].bytes;
        pool->amounts[side].blocks += stray->amounts[side].blocks;
        if (!pool->entries[side]) pool->entries[side] = stray->entries[side];
        *stray = (struct change){0};
    }
}

void pooling_cancel(struct changes *changes, const struct amount totals[SIDES])
{
    if (!changes->count) return;
    struct change *items = changes->items;
    uint64_t small = totals[totals[NEW].bytes > totals[OLD].bytes].bytes / SMALL_SHARE;
    qsort(items, changes->count, sizeof *items, by_size);
    for (size_t first = 0, end = 1; first < changes->count; first = end++) {
        uint64_t size = size_of(&items[first]);
        while (end < changes->count && size_of(&items[end]) == size) end++;
        for (int side = OLD; size && side < SIDES; side++)
            absorb_strays((struct changes){items + first, end - first}, side, small);
    }
    size_t kept = 0;
    for (size_t i = 0; i < changes->count; i++)
        if (items[i].entries[OLD] || items[i].entries[NEW]) items[kept++] = items[i];
    changes->count = kept;
}
