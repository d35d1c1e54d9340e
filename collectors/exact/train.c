/* The train algorithm of Hudson and Moss, behind a nursery.
 *
 * A step collects the lowest car. An object that a root or another train refers to moves to that
 * train, with all that it leads to in the car; one that only its own train refers to moves to the
 * end of that. So a dead structure, of any size and shape, gathers in one train, which is dropped
 * whole once nothing outside refers to it. The nursery is a car below all others. A pause empties
 * it, and then takes steps in proportion to what survived. */
#include "collectors/exact/cars.h"
#include "collectors/exact/collectors.h"
#include "collectors/exact/finalizers.h"

#include <stdlib.h>

enum {
    NURSERY_WORDS = 16 * CAR_WORDS,
    MOST_STEPS = 32,
    WORDS_FOR_EACH_PROMOTED = 6,
    LEAST_DEBT = CAR_WORDS / 8, /* for each pause, so that old garbage goes in the end */
    LEAST_CARS_IN_A_TRAIN = 4,
    SHARE_OF_A_TRAIN = 4,
};

struct railway {
    struct yard yard;
    struct train siding; /* number 0, for the nursery */
    struct car *nursery;
    int64_t debt;        /* words of cars that are owed a step */
    int64_t large_words; /* allocated since the last pause */

    /* A program that keeps moving its references could hold a train at the front for ever. So after
     * a step that got nothing out of it, one object that was referred to from outside is a root
     * until one does, as Seligmann and Grarup proposed. */
    bool was_futile;
    uintptr_t witness;

    /* During a step. */
    struct car *condemned;
    size_t returned_words; /* to the same train */
    bool is_relinked;
    bool goes_in_front;
};

/* Never the lowest, or what goes there would not have left. */
static struct train *newest_train(struct yard *yard)
{
    size_t cars = yard->newest->car_count;
    bool is_long = cars >= LEAST_CARS_IN_A_TRAIN && cars > yard->car_count / SHARE_OF_A_TRAIN;
    return is_long || yard->newest == yard->lowest ? yard_add_train(yard) : yard->newest;
}

/* A large object stays where it is, and its car changes trains. */
static struct object *move_object(houki_heap *heap, struct railway *self, struct object *object,
                                  struct train *train)
{
    if (self->is_relinked || object_forwarded(object)) return object_current(object);
    size_t words = object_words(heap, object);
    if (train == self->condemned->train) self->returned_words += words;
    if ((self->is_relinked = self->condemned->is_large))
        train_append(&self->yard, train, self->condemned);
    else
        object = object_move(heap, object,
                             (self->goes_in_front ? train_take_front_room
                                                  : train_take_room)(&self->yard, train, words),
                             words);
    heap->used += words * WORD;
    space_push(&heap->stack, object);
    return object;
}

/* Moves the object in this slot, and all that it leads to in the car. */
static void move_structure(houki_heap *heap, struct railway *self, uintptr_t *slot,
                           struct train *train)
{
    *slot = (uintptr_t)move_object(heap, self, (struct object *)*slot, train);
    for (struct object *moved; (moved = space_pop(&heap->stack));) {
        for (struct slots slots = object_scan(heap, moved); slots.at < slots.end; slots.at++) {
            if (car_is_pointed_to(self->condemned, *slots.at))
                *slots.at = (uintptr_t)move_object(heap, self, (struct object *)*slots.at, train);
            yard_remember(&self->yard, slots.at);
        }
    }
}

/* A train empties in one pass only if its references lead from front to back. New objects mostly
 * point to older ones, so the nursery's go in front, unless it is that same train that refers to
 * them. */
static void move_referred(houki_heap *heap, struct railway *self, uintptr_t *slot,
                          struct train *source)
{
    if (!car_is_pointed_to(self->condemned, *slot)) return;
    bool is_young = self->condemned == self->nursery;
    struct train *train = source && !is_young ? source : newest_train(&self->yard);
    self->goes_in_front = is_young && train != source;
    move_structure(heap, self, slot, train);
    if (source) yard_remember(&self->yard, slot);
}

static void move_remembered(houki_heap *heap, struct railway *self, struct slot_set set,
                            const struct train *own, bool from_own)
{
    for (size_t i = 0; i < set.count; i++) {
        struct train *source = car_containing(&self->yard, set.slots[i])->train;
        if ((source == own) == from_own) move_referred(heap, self, set.slots[i], source);
    }
    heap->statistics.work += set.count;
}

static void evacuate(houki_heap *heap, struct railway *self, struct car *car)
{
    const struct train *own = car->train;
    struct slot_set set = car_take_remembered(car);
    self->condemned = car;
    self->returned_words = 0;
    self->is_relinked = false;
    heap->used -= space_words(&car->space) * WORD;
    for (size_t i = 0; i < heap->handles.root_count; i++)
        move_referred(heap, self, heap->handles.roots[i].cell, NULL);
    move_referred(heap, self, &self->witness, NULL);
    move_remembered(heap, self, set, own, false);
    move_remembered(heap, self, set, own, true);
    free(set.slots);
    if (!self->is_relinked) finalizers_sweep_range(heap, car->space.start, car->space.top);
}

static bool is_in_lowest_train(const struct yard *yard, uintptr_t word)
{
    return is_object(word) && car_containing(yard, (void *)word)->train == yard->lowest;
}

/* An object of the lowest train that a root refers to, or 0. */
static uintptr_t find_rooted(const houki_heap *heap, const struct railway *self)
{
    for (size_t i = 0; i < heap->handles.root_count; i++)
        if (is_in_lowest_train(&self->yard, *heap->handles.roots[i].cell))
            return *heap->handles.roots[i].cell;
    return 0;
}

static void drop_lowest_train(houki_heap *heap, struct yard *yard)
{
    while (yard->lowest->first) {
        struct car *car = train_take_first(yard, yard->lowest);
        finalizers_sweep_range(heap, car->space.start, car->space.top);
        heap->used -= space_words(&car->space) * WORD;
        car_free(yard, car);
    }
    if (!yard->lowest->next) yard_add_train(yard);
    yard_remove_lowest_train(yard);
}

static void step(houki_heap *heap, struct railway *self)
{
    struct yard *yard = &self->yard;
    self->debt -= CAR_WORDS;
    if (!self->witness && !yard->lowest->foreign_count && !find_rooted(heap, self)) {
        drop_lowest_train(heap, yard);
        self->was_futile = false;
        return;
    }
    struct car *car = train_take_first(yard, yard->lowest);
    uint64_t work_before = heap->statistics.work;
    evacuate(heap, self, car);
    if (car->is_large) self->debt -= (int64_t)(heap->statistics.work - work_before);
    self->was_futile = self->returned_words == space_words(&car->space);
    self->witness = !self->was_futile ? 0 : self->witness ?: find_rooted(heap, self);
    if (!self->is_relinked) car_free(yard, car);
}

static size_t collect(houki_heap *heap, bool is_full)
{
    struct railway *self = heap_state(heap);
    size_t old_bytes = heap->used - space_words(&self->nursery->space) * WORD;
    train_begin_front_batch(self->yard.newest);
    evacuate(heap, self, self->nursery);
    self->nursery->space.top = self->nursery->space.start;
    self->debt += (int64_t)(heap->used - old_bytes) / WORD * WORDS_FOR_EACH_PROMOTED + LEAST_DEBT;

    /* Garbage never enters a train that is newer than all garbage. */
    if (is_full) {
        self->witness = 0;
        for (int64_t first_new = yard_add_train(&self->yard)->number;
             self->yard.lowest->number < first_new;)
            step(heap, self);
        yard_discard_free_blocks(&self->yard);
        self->debt = 0;
    }
    int64_t most_debt = (int64_t)(heap->used / WORD) * WORDS_FOR_EACH_PROMOTED + CAR_WORDS;
    if (self->debt > most_debt) self->debt = most_debt;
    int64_t least_debt = self->debt - MOST_STEPS * CAR_WORDS - 2 * self->large_words;
    self->large_words = 0;
    while (self->debt > 0 && self->debt > least_debt) step(heap, self);

    /* When behind, pause sooner rather than longer. */
    return NURSERY_WORDS * WORD / (self->debt > 0 ? 8 : 1);
}

static void write_field(houki_heap *heap, struct object *object, uintptr_t *slot, uintptr_t value)
{
    struct railway *self = heap_state(heap);
    if (self->was_futile && !self->witness && is_in_lowest_train(&self->yard, *slot) &&
        !is_in_lowest_train(&self->yard, (uintptr_t)object))
        self->witness = *slot;
    *slot = value;
    if (!space_contains(&self->nursery->space, (uintptr_t)object)) yard_remember(&self->yard, slot);
}

static struct object *allocate(houki_heap *heap, size_t words)
{
    struct railway *self = heap_state(heap);
    if (!heap_charge(heap, words)) return NULL;
    if (words <= LARGE_WORDS) return space_take(&self->nursery->space, words);
    struct car *car = car_make(&self->yard, words);
    if (!car) {
        heap->used -= words * WORD;
        return NULL;
    }
    car->is_large = true;
    train_append(&self->yard, newest_train(&self->yard), car);
    self->debt += 2 * (int64_t)words;
    self->large_words += (int64_t)words;
    return space_take(&car->space, words);
}

/* The object that brings on a collection is not counted against the next allowance. */
static size_t start(houki_heap *heap)
{
    struct railway *self = heap_state(heap);
    if (!yard_reserve(heap, &self->yard)) return 0;
    yard_add_train(&self->yard);
    self->nursery = car_make(&self->yard, NURSERY_WORDS + LARGE_WORDS);
    self->nursery->train = &self->siding;
    return NURSERY_WORDS * WORD;
}

static void stop(houki_heap *heap)
{
    yard_release(&((struct railway *)heap_state(heap))->yard);
}

const struct exact_collector train_collector = {
    "train", sizeof(struct railway), start, allocate, collect, write_field, stop};
