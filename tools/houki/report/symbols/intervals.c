#include "tools/houki/report/symbols/intervals.h"

#include "tools/houki/report/memory.h"

#include <stdlib.h>

void intervals_add(struct intervals *intervals, uint64_t start, uint64_t end, size_t value)
{
    if (start >= end) return;
    APPEND(intervals->items, intervals->count) = (struct interval){start, end, value, NULL};
}

static int by_start(const void *left, const void *right)
{
    const struct interval *a = left, *b = right;
    if (a->start != b->start) return a->start < b->start ? -1 : 1;
    return (a->value > b->value) - (a->value < b->value);
}

static const struct interval *still_open(const struct interval *interval, uint64_t address)
{
    while (interval && interval->end <= address) interval = interval->open;
    return interval;
}

void intervals_sort(struct intervals *intervals)
{
    if (!intervals->count) return;
    struct interval *items = intervals->items;
    qsort(items, intervals->count, sizeof *items, by_start);
    for (size_t i = 1; i < intervals->count; i++)
        items[i].open = still_open(&items[i - 1], items[i].start);
}

const struct interval *intervals_first(const struct intervals *intervals, uint64_t address)
{
    size_t low = 0, high = intervals->count;
    while (low < high) {
        size_t middle = low + (high - low) / 2;
        if (intervals->items[middle].start <= address)
            low = middle + 1;
        else
            high = middle;
    }
    return low ? still_open(&intervals->items[low - 1], address) : NULL;
}

const struct interval *intervals_next(const struct interval *interval, uint64_t address)
{
    return still_open(interval->open, address);
}
