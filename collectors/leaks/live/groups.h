/* Sorts the live blocks into the groups that a report lists, and picks a typical block of each.
 *
 * The blocks of one trace and one shape (shapes.h) are a class. A group is all the classes of a
 * trace. Its typical block is in the largest of them, half way along in order of distance from the
 * roots. */
#pragma once
#include "collectors/leaks/live/live.h"
#include "collectors/leaks/live/search.h"

struct groups {
    struct region list;     /* of struct live_group */
    struct region by_trace; /* a group's index plus one, or 0 */
    uint32_t count;
};

#define GROUPS_EMPTY                                                      \
    {                                                                     \
        .list.limit = (size_t)64 << 30, .by_trace.limit = (size_t)1 << 30 \
    }

static inline struct live_group *groups_at(const struct groups *groups, size_t index)
{
    return (struct live_group *)groups->list.base + index;
}

/* Replaces each block's trace by its group. With `splits_traces`, for traces that are only sizes,
 * each class that is not tiny is a group of its own. False without memory. */
bool groups_find(struct groups *groups, struct live_graph *graph, bool splits_traces);

/* NULL if it has none. */
const struct live_group *groups_of_trace(const struct groups *groups, uint32_t trace);

void groups_clear(struct groups *groups);
