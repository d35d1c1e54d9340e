/* Cars and trains, and each car's remembered set.
 *
 * A car is one block of 64 KiB; or as many as it takes for one large object, or for the nursery.
 * Cars are ordered by train, and then by their place in it. The lowest is always the next to be
 * collected, so a car remembers only the slots of higher cars that point into it, and those slots
 * are still there when its turn comes. They may have been overwritten since. */
#pragma once
#include "collectors/exact/object.h"

enum { CAR_WORDS = (64 << 10) / WORD, LARGE_WORDS = CAR_WORDS / 4 };

struct train {
    int64_t number;
    struct train *next;
    struct car *first, *last;
    struct car *filling, *filling_front;
    size_t car_count;
    size_t foreign_count; /* entries in its cars' sets that are from other trains */
};

struct slot_set {
    uintptr_t **slots;
    size_t count, capacity;
    size_t foreign_count;
};

struct car {
    struct space space;
    struct train *train;
    int64_t number;
    struct car *next;
    struct slot_set remembered;
    bool is_large;
};

struct yard {
    struct space blocks;
    struct car *cars;          /* by first block */
    struct car **car_of_block; /* NULL for a free one */
    size_t block_count, lowest_free, highest_used;
    size_t car_count;
    int64_t last_number, last_front_number;
    struct train *lowest, *newest;
};

bool yard_reserve(houki_heap *heap, struct yard *yard);
void yard_discard_free_blocks(const struct yard *yard);

/* Frees what came from malloc. */
void yard_release(struct yard *yard);

struct train *yard_add_train(struct yard *yard);
void yard_remove_lowest_train(struct yard *yard); /* which has no cars */

/* In no train yet. NULL if no run of blocks is long enough. */
struct car *car_make(struct yard *yard, size_t words);
void car_free(struct yard *yard, struct car *car);

void train_append(struct yard *yard, struct train *train, struct car *car);
struct car *train_take_first(struct yard *yard, struct train *train);

/* Room for an object that is not large. */
void *train_take_room(struct yard *yard, struct train *train, size_t words);

/* The same before all that is in the train, in the order that it is taken, for a batch that is no
 * larger than the nursery. A new car can go anywhere, since nothing points into it yet. */
void train_begin_front_batch(struct train *train);
void *train_take_front_room(struct yard *yard, struct train *train, size_t words);

static inline struct car *car_containing(const struct yard *yard, const void *address)
{
    return yard->car_of_block[((const uintptr_t *)address - yard->blocks.start) / CAR_WORDS];
}

static inline bool car_is_pointed_to(const struct car *car, uintptr_t word)
{
    return !(word & 1) && space_contains(&car->space, word);
}

void car_add_slot(const struct yard *yard, struct car *car, uintptr_t *slot);

/* The caller frees its slots. */
struct slot_set car_take_remembered(struct car *car);

/* For any slot of an object, after a store. */
static inline void yard_remember(const struct yard *yard, uintptr_t *slot)
{
    if (!is_object(*slot)) return;
    struct car *source = car_containing(yard, slot), *target = car_containing(yard, (void *)*slot);
    bool is_lower = target->train == source->train ? target->number < source->number
                                                   : target->train->number < source->train->number;
    if (is_lower) car_add_slot(yard, target, slot);
}
