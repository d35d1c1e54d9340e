/* Random mutation of a graph, beside a model of it in plain memory. */
#include "tests/collectors/exact/heaps.h"
#include "tests/support/random.h"

#include <stdlib.h>

enum { ROOTS = 48, STEPS = 150000, MOST_NODES = 300000, RING_NODES = 6000, CHECKS = 12 };

/* In the model a value is 0 for NULL, a node's number, or a negative integer. */
static struct node {
    int *fields;
    size_t field_count, byte_count;
    bool has_finalizer, is_finalized;
} * nodes;
static int node_count, model_roots[ROOTS];

/* A third each in a global, in a root range and on the stack. */
static houki_value *roots[ROOTS];
static struct random chance;

static void finalize(void *bytes, size_t size)
{
    struct node *node = &nodes[*(int *)bytes];
    REQUIRE(node->has_finalizer && !node->is_finalized && size == node->byte_count);
    node->is_finalized = true;
}

static const struct houki_type types[] = {
    {.fields = 2, .bytes = 4},
    {.fields = 2, .bytes = 8, .finalize = finalize},
    {.fields = 5, .bytes = 21},
    {.bytes = 4},
    {.fields = 1, .bytes = 4, .array = HOUKI_ARRAY_OF_FIELDS},
    {.bytes = 9, .array = HOUKI_ARRAY_OF_FIELDS, .finalize = finalize},
    {.fields = 1, .bytes = 4, .array = HOUKI_ARRAY_OF_BYTES, .finalize = finalize},
};

static size_t below(size_t limit)
{
    return random_below(&chance, limit);
}

/* The raw bytes hold its number, and then a pattern. */
static void add_node(size_t root, size_t kind)
{
    const struct houki_type *type = &types[kind];
    size_t length = type->array ? random_size(&chance, below(200) ? 5 : 16) - 1 : 0;
    int number = model_roots[root] = ++node_count;
    REQUIRE(number < MOST_NODES);
    struct node *node = &nodes[number];
    node->field_count = type->fields + (type->array == HOUKI_ARRAY_OF_FIELDS ? length : 0);
    node->byte_count = type->bytes + (type->array == HOUKI_ARRAY_OF_BYTES ? length : 0);
    node->fields = calloc(node->field_count + 1, sizeof *node->fields);
    node->has_finalizer = type->finalize;
    *roots[root] = houki_new(heap, BLOB + 1 + (int)kind, length);
    REQUIRE(*roots[root] && houki_length(heap, *roots[root]) == length);
    unsigned char *bytes = houki_bytes(heap, *roots[root]);
    REQUIRE(!bytes[0] && !bytes[node->byte_count - 1]);
    *(int *)memset(bytes, number, node->byte_count) = number;
}

static bool has_fields(size_t root)
{
    return model_roots[root] > 0 && nodes[model_roots[root]].field_count;
}

static void store(size_t root, size_t field, size_t source)
{
    nodes[model_roots[root]].fields[field] = model_roots[source];
    REQUIRE(houki_set(heap, *roots[root], field, *roots[source]));
}

static void set_root(size_t root, int model, houki_value value)
{
    model_roots[root] = model;
    *roots[root] = value;
}

/* Several cars long. It hangs from whatever root 0 holds. */
static void add_ring(void)
{
    enum { FIRST = ROOTS - 1, LAST = ROOTS - 2, NEXT = ROOTS - 3 };
    add_node(FIRST, 0);
    set_root(LAST, model_roots[FIRST], *roots[FIRST]);
    for (int i = 0; i < RING_NODES; i++) {
        add_node(NEXT, i % 3);
        store(NEXT, 0, LAST);
        set_root(LAST, model_roots[NEXT], *roots[NEXT]);
    }
    store(FIRST, 0, LAST);
    if (has_fields(0)) store(0, 0, FIRST);
}

/* Low roots change seldom, so that some objects grow old. */
static void mutate(void)
{
    size_t target = ROOTS - random_size(&chance, 5) - (below(100) ? 0 : below(ROOTS - 32));
    size_t holder = below(ROOTS), action = below(100);
    size_t field = has_fields(holder) ? below(nodes[model_roots[holder]].field_count) : 0;
    if (action < 30) {
        add_node(target, below(COUNT_OF(types)));
    } else if (action < 80 && has_fields(holder)) {
        store(holder, field, below(ROOTS));
    } else if (action < 94 && has_fields(holder)) {
        set_root(target, nodes[model_roots[holder]].fields[field],
                 houki_get(heap, *roots[holder], field));
    } else if (action == 94) {
        int integer = -(int)below(3);
        set_root(target, integer, integer ? houki_from_integer(integer) : NULL);
    } else if (action > 94) {
        REQUIRE(houki_new(heap, BLOB, below(12 * KB)));
    }
}

struct walk {
    houki_value *handles; /* by number */
    int *queue, count;
};

static void compare(struct walk *walk, int model, houki_value value)
{
    if (model <= 0) {
        REQUIRE(value == (model ? houki_from_integer(model) : NULL));
        return;
    }
    if (!walk->handles[model]) walk->handles[walk->queue[walk->count++] = model] = value;
    REQUIRE(value && walk->handles[model] == value);
}

static void verify(void)
{
    struct walk walk = {calloc(node_count + 1, sizeof(houki_value)),
                        calloc(node_count + 1, sizeof(int)), 0};
    REQUIRE(houki_heap_add_roots(heap, walk.handles, (node_count + 1) * sizeof(houki_value)));
    for (size_t i = 0; i < ROOTS; i++) compare(&walk, model_roots[i], *roots[i]);
    for (int i = 0; i < walk.count; i++) {
        int number = walk.queue[i];
        const struct node *node = &nodes[number];
        const unsigned char *bytes = houki_bytes(heap, walk.handles[number]);
        REQUIRE(!node->is_finalized && bytes && *(const int *)bytes == number);
        for (size_t j = sizeof number; j < node->byte_count; j++)
            REQUIRE(bytes[j] == (unsigned char)number);
        for (size_t j = 0; j < node->field_count; j++)
            compare(&walk, node->fields[j], houki_get(heap, walk.handles[number], j));
    }
    REQUIRE(houki_heap_remove_roots(heap, walk.handles) && !houki_last_error());
    free(walk.handles);
    free(walk.queue);
}

static NOINLINE void run_mutations(void)
{
    static houki_value global[ROOTS];
    houki_value local[ROOTS] = {0}, *range = calloc(ROOTS, sizeof(houki_value));
    REQUIRE(houki_heap_add_roots(heap, range, ROOTS * sizeof(houki_value)));
    for (size_t i = 0; i < ROOTS; i++)
        roots[i] = &(houki_value *[]){global, range, local}[i % 3][i];
    for (int check = 0; check < CHECKS; check++) {
        add_ring();
        for (int step = 0; step < STEPS / CHECKS; step++) mutate();
        if (check % 5 == 4) REQUIRE(houki_heap_collect(heap));
        verify();
    }
    memset(global, 0, sizeof global);
    memset(roots, 0, sizeof roots);
    REQUIRE(houki_heap_remove_roots(heap, range));
    free(range);
}

START_TEST(nothing_live_changes_and_all_garbage_goes)
{
    chance.state = _i / EXACT_COLLECTORS;
    nodes = calloc(MOST_NODES, sizeof *nodes);
    open_heap(exact_collectors[_i % EXACT_COLLECTORS], 0);
    for (int i = 0; i < COUNT_OF(types); i++) REQUIRE(houki_define_type(heap, &types[i]));
    run_mutations();
    ck_assert_uint_gt(statistics().collections, 10);
    COLLECT();
    ck_assert_uint_eq(statistics().used_bytes, 0);
    for (int i = 1; i <= node_count; i++) REQUIRE(nodes[i].is_finalized == nodes[i].has_finalizer);
    REQUIRE(houki_heap_destroy(heap));
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("model");
    tcase_add_loop_test(suite_add_case(suite, "model"), nothing_live_changes_and_all_garbage_goes,
                        0, 3 * EXACT_COLLECTORS);
    tcase_add_loop_test(suite_add_soak_case(suite, "model"),
                        nothing_live_changes_and_all_garbage_goes, 3 * EXACT_COLLECTORS,
                        40 * EXACT_COLLECTORS);
    return suite;
}
