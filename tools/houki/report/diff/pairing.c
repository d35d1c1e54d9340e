#include "tools/houki/report/diff/pairing.h"

#include "tools/houki/report/memory.h"

#include <stdlib.h>

/* Keeps a round from taking quadratic time. The candidates are those nearest in rank of size. */
enum { MOST_CANDIDATES = 256 };

#define ORDER_OF(left, right) (((left) > (right)) - ((left) < (right)))

/* The items that share a key. */
struct group {
    struct item *items[SIDES];
    size_t counts[SIDES];
};

static int by_key_side_and_size(const void *left, const void *right)
{
    const struct item *a = left, *b = right;
    return ORDER_OF(a->key, b->key)                     ?: ORDER_OF(a->side, b->side)
           ?: ORDER_OF(b->amount.bytes, a->amount.bytes) ?: ORDER_OF(a->place, b->place);
}

static int by_field_of_frames(const struct item *a, const struct item *b, const char *field)
{
    const json_t *one = json_object_get(a->entry, "stack"),
                 *other = json_object_get(b->entry, "stack");
    int order = 0;
    for (size_t i = 0; !order && i < json_array_size(one) && i < json_array_size(other); i++)
        order = ORDER_OF(field_number(json_array_get(one, i), field),
                         field_number(json_array_get(other, i), field));
    return order;
}

static int by_lines(const void *left, const void *right)
{
    return by_field_of_frames(left, right, "line") ?: by_field_of_frames(left, right, "offset");
}

static void drop_settled(struct pairing *pairing)
{
    size_t kept = 0;
    for (size_t i = 0; i < pairing->count; i++)
        if (pairing->items[i].is_settled)
            json_decref(pairing->items[i].likeness);
        else
            pairing->items[kept++] = pairing->items[i];
    pairing->count = kept;
}

typedef void visitor(struct changes *changes, struct group group, score_function *score);

static void run_round(struct pairing *pairing, key_function *key, visitor *visit,
                      score_function *score)
{
    if (!pairing->count) return;
    struct item *items = pairing->items, *end = items + pairing->count;
    for (struct item *item = items; item < end; item++) item->key = key(item);
    qsort(items, pairing->count, sizeof *items, by_key_side_and_size);
    for (struct item *item = items; item < end;) {
        struct group group = {.items[OLD] = item};
        uint64_t shared = item->key;
        for (; item < end && item->key == shared; item++) group.counts[item->side]++;
        group.items[NEW] = group.items[OLD] + group.counts[OLD];
        if (shared) visit(&pairing->changes, group, score);
    }
    drop_settled(pairing);
}

static void settle_into(struct amount *sum, struct item *item)
{
    sum->bytes += item->amount.bytes;
    sum->blocks += item->amount.blocks;
    item->is_settled = true;
}

static void join(struct changes *changes, struct group group)
{
    struct change change = {0};
    for (int side = OLD; side < SIDES; side++) {
        if (!group.counts[side]) continue;
        change.entries[side] = group.items[side]->entry;
        change.report = group.items[side]->report;
        if (group.counts[side] > change.stacks) change.stacks = group.counts[side];
        for (size_t i = 0; i < group.counts[side]; i++)
            settle_into(&change.amounts[side], &group.items[side][i]);
    }
    APPEND(changes->items, changes->count) = change;
}

static void join_two(struct changes *changes, struct item *old, struct item *new)
{
    join(changes, (struct group){{old, new}, {old != NULL, new != NULL}});
}

static void merge(struct changes *changes, struct group group, score_function *score)
{
    (void)changes, (void)score;
    for (int side = OLD; side < SIDES; side++)
        for (size_t i = 1; i < group.counts[side]; i++)
            settle_into(&group.items[side]->amount, &group.items[side][i]);
}

static void join_sole(struct changes *changes, struct group group, score_function *score)
{
    (void)score;
    if (group.counts[OLD] == 1 && group.counts[NEW] == 1) join(changes, group);
}

static void join_in_order(struct changes *changes, struct group group, score_function *score)
{
    (void)score;
    if (group.counts[OLD] != group.counts[NEW]) return;
    for (int side = OLD; side < SIDES; side++)
        qsort(group.items[side], group.counts[side], sizeof(struct item), by_lines);
    for (size_t i = 0; i < group.counts[OLD]; i++)
        join_two(changes, &group.items[OLD][i], &group.items[NEW][i]);
}

static void join_all(struct changes *changes, struct group group, score_function *score)
{
    (void)score;
    if (group.counts[OLD] && group.counts[NEW]) join(changes, group);
}

static void join_best(struct changes *changes, struct group group, score_function *score)
{
    for (size_t i = 0; i < group.counts[OLD]; i++) {
        struct item *old = &group.items[OLD][i], *best = NULL;
        size_t best_score = 0, first = i > MOST_CANDIDATES / 2 ? i - MOST_CANDIDATES / 2 : 0;
        for (size_t j = first; j < group.counts[NEW] && j < first + MOST_CANDIDATES; j++) {
            struct item *new = &group.items[NEW][j];
            size_t its_score = new->is_settled ? 0 : score(old, new);
            if (its_score <= best_score) continue;
            best = new;
            best_score = its_score;
        }
        if (best) join_two(changes, old, best);
    }
}

void pairing_merge(struct pairing *pairing, key_function *key)
{
    run_round(pairing, key, merge, NULL);
}

void pairing_join_sole(struct pairing *pairing, key_function *key)
{
    run_round(pairing, key, join_sole, NULL);
}

void pairing_join_in_order(struct pairing *pairing, key_function *key)
{
    run_round(pairing, key, join_in_order, NULL);
}

void pairing_join_all(struct pairing *pairing, key_function *key)
{
    run_round(pairing, key, join_all, NULL);
}

void pairing_join_best(struct pairing *pairing, key_function *key, score_function *score)
{
    run_round(pairing, key, join_best, score);
}

struct changes pairing_finish(struct pairing *pairing)
{
    for (size_t i = 0; i < pairing->count; i++) {
        struct item *item = &pairing->items[i];
        join_two(&pairing->changes, item->side == OLD ? item : NULL,
                 item->side == NEW ? item : NULL);
    }
    drop_settled(pairing);
    free(pairing->items);
    return pairing->changes;
}
