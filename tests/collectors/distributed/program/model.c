/* A random workload. Each rank keeps a model of its own cells, and when all are quiet they pool
 * them. */
#include "tests/collectors/distributed/program/ranks.h"

#include <stdlib.h>
#include <string.h>

enum {
    ROOTS = 24,
    ROUNDS = 8,
    STEPS = 4000,
    CELLS_PER_RANK = ROUNDS * STEPS / 3,
    MOST_RANKS = 8,
    MOST_CELLS = MOST_RANKS * CELLS_PER_RANK
};

/* A value is 0, a cell's number, or minus that for a reference to it. A rank's first entries stand
 * for its roots, and are no cells. */
static struct entry {
    int fields[FIELDS];
    int is_made, is_dead;
} * entries;
static houki_value roots[ROOTS];
static int last_number;

static int *model_root(size_t root)
{
    return &entries[rank * CELLS_PER_RANK + root].fields[0];
}

static void set_root(size_t root, int model, houki_value value)
{
    *model_root(root) = model;
    roots[root] = value;
}

static size_t below(size_t limit)
{
    return random_below(&chance, limit);
}

static void note_death(int number)
{
    entries[number].is_dead = true;
}

static void check_value(int model, houki_value value)
{
    if (model >= 0) {
        EXPECT(model ? number_of(value) == model && !entries[model].is_dead : !value);
        return;
    }
    EXPECT(houki_owner(node, value) == -model / CELLS_PER_RANK);
    EXPECT(-model / CELLS_PER_RANK != rank ||
           (number_of(houki_reach(node, value)) == -model && !entries[-model].is_dead));
}

/* An owner may link the cell to something, which is how cycles come to cross ranks. */
static void take(const struct houki_message *message)
{
    for (size_t i = 0; i < message->count; i += 2) {
        int model = (int)houki_to_integer(message->values[i]);
        check_value(model, message->values[i + 1]);
        if (houki_owner(node, message->values[i + 1]) == rank && message->count == 4 && !i) {
            size_t field = below(FIELDS);
            entries[-model].fields[field] = (int)houki_to_integer(message->values[2]);
            houki_set(heap, houki_reach(node, message->values[1]), field, message->values[3]);
        }
        set_root(below(ROOTS), model, message->values[i + 1]);
    }
}

static void send_roots(void)
{
    struct houki_message message = {(int)below(ranks), .count = 0};
    for (int i = 0; i < 2; i++) {
        size_t root = below(ROOTS);
        int model = *model_root(root);
        if (!model) continue;
        if (model < 0 && !message.count && below(2)) message.rank = houki_owner(node, roots[root]);
        message.values[message.count++] = houki_from_integer(-abs(model));
        message.values[message.count++] = model > 0 ? houki_export(node, roots[root]) : roots[root];
        if (below(2)) set_root(root, 0, NULL);
    }
    for (size_t copies = below(40) ? 1 : 30; copies--;) EXPECT(houki_send(node, &message));
}

static NOINLINE void step(void)
{
    size_t target = below(ROOTS), source = below(ROOTS), field = below(FIELDS),
           action = below(1000);
    int model = *model_root(source);
    struct houki_message message;
    if (action < 250) {
        entries[++last_number].is_made = true;
        set_root(target, last_number, make_cell(last_number, NULL));
    } else if (action < 500 && model > 0) {
        entries[model].fields[field] = *model_root(target);
        EXPECT(houki_set(heap, roots[source], field, roots[target]));
    } else if (action < 600 && model > 0) {
        set_root(target, entries[model].fields[field], houki_get(heap, roots[source], field));
        check_value(*model_root(target), roots[target]);
    } else if (action < 600 && model < 0 && houki_owner(node, roots[source]) == rank) {
        set_root(target, -model, houki_reach(node, roots[source]));
    } else if (action >= 600 && action < 700) {
        send_roots();
    } else if (action >= 700 && action < 990) {
        if (houki_receive(node, &message)) take(&message);
    } else if (action >= 990) {
        EXPECT(action == 999 && !below(4) ? houki_collect_globally(node)
                                          : houki_heap_collect(heap));
    }
    EXPECT(!houki_last_error());
}

static int cell_count(void)
{
    return ranks * CELLS_PER_RANK;
}

static void pool_models(void)
{
    MPI_Allgather(MPI_IN_PLACE, 0, MPI_BYTE, entries, CELLS_PER_RANK * sizeof *entries, MPI_BYTE,
                  MPI_COMM_WORLD);
}

static int queue[MOST_CELLS], references[MOST_CELLS];

static bool is_root(int number)
{
    return number % CELLS_PER_RANK < ROOTS;
}

/* Returns how many cells live on that the roots do not lead to. */
static int check_live_cells(void)
{
    static bool is_reached[MOST_CELLS];
    int count = 0, garbage = 0;
    for (int i = 0; i < cell_count(); i++)
        if ((is_reached[i] = is_root(i))) queue[count++] = i;
    while (count) {
        const struct entry *entry = &entries[queue[--count]];
        EXPECT(!entry->is_dead);
        for (int field = 0; field < FIELDS; field++) {
            int child = abs(entry->fields[field]);
            if (!is_reached[child]) is_reached[queue[count++] = child] = true;
        }
    }
    for (int i = 0; i < cell_count(); i++)
        garbage += entries[i].is_made && !entries[i].is_dead && !is_reached[i];
    return garbage;
}

/* So whatever garbage is left lies in a cycle, or hangs from one. */
static void check_each_cell_is_referred_to(void)
{
    memset(references, 0, sizeof references);
    for (int i = 0; i < cell_count(); i++)
        for (int field = 0; field < FIELDS && !entries[i].is_dead; field++)
            references[abs(entries[i].fields[field])]++;
    for (int i = 0; i < cell_count(); i++)
        EXPECT(!entries[i].is_made || entries[i].is_dead || references[i]);
}

static int check_quiet_ranks(void)
{
    settle();
    EXPECT(sum(statistics().issued_weight) == sum(statistics().held_weight));
    pool_models();
    check_each_cell_is_referred_to();
    return check_live_cells();
}

CASE(random_workload)
{
    int cyclic_garbage = 0;
    uint64_t indirections = 0;
    EXPECT(ranks <= MOST_RANKS);
    entries = calloc(cell_count(), sizeof *entries);
    last_number = rank * CELLS_PER_RANK + ROOTS;
    on_death = note_death;
    on_message = take;
    for (int round = 0; round < ROUNDS; round++) {
        for (int i = 0; i < STEPS; i++) step();
        indirections += statistics().indirections;
        await_quiet();
        if (round == ROUNDS - 1)
            for (size_t i = 0; i < ROOTS; i++) set_root(i, 0, NULL);
        cyclic_garbage += check_quiet_ranks();
        scrub();
        if (rank == round % ranks || !below(2)) EXPECT(houki_collect_globally(node));
        EXPECT(check_quiet_ranks() == 0);
    }
    EXPECT(cyclic_garbage > 0 && (sum(indirections) > 0) == (ranks > 1));
    EXPECT(!statistics().exports && !statistics().imports && !statistics().indirections &&
           !statistics().issued_weight);
}
