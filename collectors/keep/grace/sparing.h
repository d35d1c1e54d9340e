/* Grace: sparing the first blocks of each size that are lost.
 *
 * A block whose only pointer is disguised looks lost. Such blocks are mostly few and old, while a
 * leak that is worth reclaiming keeps growing. So the first lost blocks of each size class are
 * never reclaimed, and neither is a bounded amount of what they lead to. hiding.h watches them.
 *
 * A spared block is not marked. It has a bit of its own, which span_garbage respects. So reports
 * and finalizers still see it as lost, and what it points to is not kept without limit.
 * All but the first function need the world stopped. */
#pragma once
#include "collectors/keep/keeper.h"

/* How many bytes of each size class to spare. Without this, none. */
void sparing_start(size_t bytes);

/* A limit on memory that only the caller knows of, or SIZE_MAX. A share of it may be spared. */
void sparing_note_limit(size_t bytes);

/* Spares lost blocks while there is room. Call when a marking is complete, in the stop of its last
 * memory view. If time runs out, nothing may be reclaimed until a later call has finished. */
enum keep_decision sparing_choose(const struct world *world, uint64_t deadline);

/* For a snapshot: what that has just chosen, the most that it could, and doing the same in the
 * parent, which is false without memory. */
struct choice {
    char *block;
    uint64_t digest;
    uint32_t account;
    bool is_shadowed;
};

const struct choice *sparing_choices(size_t *count);
size_t sparing_most_choices(void);
bool sparing_repeat(const struct choice *choice);

/* Call before each sweep. */
void sparing_before_sweep(void);

/* Blocks of a size that the program hides are all marked, so they need no sparing. Their spans may
 * have gone, so call this before any other is spared. */
void sparing_forget_hidden(void);

/* Takes back all that was spared. With no sweep under way. */
void sparing_forget(void);
