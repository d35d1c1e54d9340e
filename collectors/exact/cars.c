#include "collectors/exact/cars.h"

#include <stdio.h>
#include <stdlib.h>

/* A collection cannot be given up half way, and a store that is not remembered would corrupt the
 * heap. */
static void *must(void *memory)
{
    if (memory) return memory;
    fputs("houki: no memory for the train collector's tables\n", stderr);
    abort();
}

/* A large object can leave three quarters of its car empty, and a train most of its last car. */
bool yard_reserve(houki_heap *heap, struct yard *yard)
{
    struct space tables;
    yard->block_count = 8 * heap->capacity / WORD / CAR_WORDS + 256;
    if (!heap_reserve(heap, &yard->blocks, yard->block_count * CAR_WORDS * WORD) ||
        !heap_reserve(heap, &tables,
                      yard->block_count * (sizeof(struct car) + sizeof(struct car *))))
        return false;
    yard->cars = (struct car *)tables.start;
    yard->car_of_block = (struct car **)(yard->cars + yard->block_count);
    return true;
}

static uintptr_t *block_start(const struct yard *yard, size_t block)
{
    return yard->blocks.start + block * CAR_WORDS;
}

void yard_discard_free_blocks(const struct yard *yard)
{
    for (size_t block = yard->lowest_free, end; block < yard->highest_used; block = end + 1) {
        for (end = block; end < yard->highest_used && !yard->car_of_block[end];) end++;
        space_discard(block_start(yard, block), block_start(yard, end));
    }
}

void yard_release(struct yard *yard)
{
    for (size_t block = 0; block < yard->highest_used; block++)
        free(yard->cars[block].remembered.slots);
    while (yard->lowest) yard_remove_lowest_train(yard);
}

struct train *yard_add_train(struct yard *yard)
{
    struct train *train = must(calloc(1, sizeof *train));
    train->number = ++yard->last_number;
    *(yard->lowest ? &yard->newest->next : &yard->lowest) = train;
    return yard->newest = train;
}

void yard_remove_lowest_train(struct yard *yard)
{
    struct train *train = yard->lowest;
    yard->lowest = train->next;
    free(train);
}

struct car *car_make(struct yard *yard, size_t words)
{
    size_t count = (words + CAR_WORDS - 1) / CAR_WORDS;
    while (yard->lowest_free < yard->block_count && yard->car_of_block[yard->lowest_free])
        yard->lowest_free++;
    size_t first = yard->lowest_free, end = first;
    for (; end - first < count; end++) {
        if (end == yard->block_count) return NULL;
        if (yard->car_of_block[end]) first = end + 1;
    }
    struct car *car = &yard->cars[first];
    *car = (struct car){
        .space = {block_start(yard, first), block_start(yard, first), block_start(yard, end)}};
    for (size_t block = first; block < end; block++) yard->car_of_block[block] = car;
    if (end > yard->highest_used) yard->highest_used = end;
    return car;
}

void car_free(struct yard *yard, struct car *car)
{
    size_t first = car - yard->cars, count = (car->space.end - car->space.start) / CAR_WORDS;
    free(car_take_remembered(car).slots);
    if (count > 4) space_discard(car->space.start, car->space.end);
    for (size_t block = first; block < first + count; block++) yard->car_of_block[block] = NULL;
    if (first < yard->lowest_free) yard->lowest_free = first;
}

static void insert(struct yard *yard, struct train *train, struct car *before, struct car *car,
                   int64_t number)
{
    struct car **link = before ? &before->next : &train->first;
    car->train = train;
    car->number = number;
    car->next = *link;
    *link = car;
    if (!car->next) train->last = car;
    train->car_count++;
    yard->car_count++;
}

void train_append(struct yard *yard, struct train *train, struct car *car)
{
    insert(yard, train, train->first ? train->last : NULL, car, ++yard->last_number);
}

struct car *train_take_first(struct yard *yard, struct train *train)
{
    struct car *car = train->first;
    train->first = car->next;
    if (train->filling == car) train->filling = NULL;
    if (train->filling_front == car) train->filling_front = NULL;
    train->car_count--;
    yard->car_count--;
    return car;
}

static bool has_room(const struct car *car, size_t words)
{
    return car && (size_t)(car->space.end - car->space.top) >= words;
}

void *train_take_room(struct yard *yard, struct train *train, size_t words)
{
    if (!has_room(train->filling, words))
        train_append(yard, train, train->filling = must(car_make(yard, CAR_WORDS)));
    return space_take(&train->filling->space, words);
}

/* Small batches share the first car. */
void train_begin_front_batch(struct train *train)
{
    if (train->filling_front != train->first || !has_room(train->first, CAR_WORDS / 2))
        train->filling_front = NULL;
}

void *train_take_front_room(struct yard *yard, struct train *train, size_t words)
{
    enum { MOST_CARS_IN_A_BATCH = 64 };
    struct car *before = train->filling_front;
    if (!has_room(before, words))
        insert(yard, train, before, train->filling_front = must(car_make(yard, CAR_WORDS)),
               before ? before->number + 1 : (yard->last_front_number -= MOST_CARS_IN_A_BATCH));
    return space_take(&train->filling_front->space, words);
}

struct slot_set car_take_remembered(struct car *car)
{
    struct slot_set set = car->remembered;
    car->train->foreign_count -= set.foreign_count;
    car->remembered = (struct slot_set){0};
    return set;
}

static void append(const struct yard *yard, struct car *car, uintptr_t *slot)
{
    bool is_foreign = car_containing(yard, slot)->train != car->train;
    car->remembered.slots[car->remembered.count++] = slot;
    car->remembered.foreign_count += is_foreign;
    car->train->foreign_count += is_foreign;
}

/* Leaves out the slots that point elsewhere by now, and repeats. A slot that has been seen is made
 * odd for the moment, which tells its repeats. */
static void renew_set(const struct yard *yard, struct car *car)
{
    struct slot_set old = car_take_remembered(car), *set = &car->remembered;
    set->slots = old.slots;
    for (size_t i = 0; i < old.count; i++) {
        if (!car_is_pointed_to(car, *old.slots[i])) continue;
        *old.slots[i] |= 1;
        append(yard, car, old.slots[i]);
    }
    for (size_t i = 0; i < set->count; i++) *set->slots[i] &= ~(uintptr_t)1;
    set->capacity = 3 * set->count + 32;
    set->slots = must(reallocarray(set->slots, set->capacity, sizeof *set->slots));
}

void car_add_slot(const struct yard *yard, struct car *car, uintptr_t *slot)
{
    if (car->remembered.count == car->remembered.capacity) renew_set(yard, car);
    append(yard, car, slot);
}
