/* Decides what a block is, from the type of the pointer to it and from what the block shows. A type
 * is believed only if it fits the block and has a field where the route goes on. */
#pragma once
#include "tools/houki/report/paths/route.h"
#include "tools/houki/report/paths/types.h"

struct view {
    struct type *type; /* NULL if the block has none that can be believed */
    uint64_t origin;   /* where in the block that starts */
    bool is_array;     /* of that type */
    struct type *base; /* the pointer's own target, if `type` is a class derived from it */
    struct type *part; /* the same, if `type` merely has it as a member */
};

/* `next` is the hop out of the block, or NULL. */
struct view view_through(struct type *pointer, const struct hop *hop, const struct hop *next);

/* Where the pointer at an offset in the block is in the view's type. */
uint64_t view_offset(const struct view *view, uint64_t at);

/* How well a member of a union explains the block that it would point to. */
enum fit { FIT_NO_POINTER, FIT_WRONG, FIT_POSSIBLE, FIT_EXACT };

enum fit view_fit(struct type *pointer, const struct hop *hop, const struct hop *next);
