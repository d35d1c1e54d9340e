/* Programs that lose nothing, and hold their memory in known ways. */
#include "tests/programs/reports/scene.h"
#include "tests/support/random.h"

void __lsan_ignore_object(const void *address) __attribute__((weak));

enum { NODES = 300, LINKS = 3, MAKERS = 4, ROOTS = 5 };

struct node {
    struct node *links[LINKS];
};

struct node *roots[ROOTS];

#define MAKER(number)                                               \
    NOINLINE static struct node *make_##number(size_t size)         \
    {                                                               \
        return memset(malloc(size), 0, size + (number) - (number)); \
    }
MAKER(0)
MAKER(1)
MAKER(2)
MAKER(3)

/* The model has only numbers, so that it holds nothing. */
static struct {
    size_t size;
    int maker, links[LINKS]; /* NODES for none */
} model[NODES];
static int model_roots[ROOTS];

static void reach(int node, int removed, bool *is_reached) // NOLINT(misc-no-recursion)
{
    if (node == NODES || node == removed || is_reached[node]) return;
    is_reached[node] = true;
    for (int i = 0; i < LINKS; i++) reach(model[node].links[i], removed, is_reached);
}

static void reach_all(int removed, bool *is_reached)
{
    memset(is_reached, 0, NODES * sizeof *is_reached);
    for (int i = 0; i < ROOTS; i++) reach(model_roots[i], removed, is_reached);
}

static void print_expected(int maker)
{
    bool is_live[NODES], is_reached[NODES], is_retained[NODES] = {0};
    size_t bytes = 0, retained = 0;
    reach_all(NODES, is_live);
    for (int removed = 0; removed < NODES; removed++) {
        if (!is_live[removed] || model[removed].maker != maker) continue;
        bytes += model[removed].size;
        reach_all(removed, is_reached);
        for (int i = 0; i < NODES; i++) is_retained[i] |= is_live[i] && !is_reached[i];
    }
    for (int i = 0; i < NODES; i++) retained += is_retained[i] ? model[i].size : 0;
    dprintf(STDOUT_FILENO, "{\"bytes\": %zu, \"retained_bytes\": %zu}\n", bytes, retained);
}

/* Some pointers lead into the middle of a block. It is built in a thread, whose stack then goes. */
static void *build_from_model(void *unused)
{
    static struct node *(*const volatile makers[MAKERS])(size_t) = {make_0, make_1, make_2, make_3};
    struct node *nodes[NODES + 1] = {0};
    for (int i = 0; i < NODES; i++) nodes[i] = makers[model[i].maker](model[i].size);
    for (int i = 0; i < NODES; i++)
        for (int link = 0; link < LINKS; link++)
            if (model[i].links[link] < NODES)
                nodes[i]->links[link] = (struct node *)&nodes[model[i].links[link]]->links[link];
    for (int i = 0; i < ROOTS; i++) roots[i] = nodes[model_roots[i]];
    return unused;
}

SCENE(a_random_graph)
{
    struct random random = {strtoul(getenv("SEED") ?: "0", NULL, 10)};
    for (int i = 0; i < NODES; i++) {
        model[i].size = sizeof(struct node) + random_size(&random, 12);
        model[i].maker = (int)random_below(&random, MAKERS);
        for (int link = 0; link < LINKS; link++)
            model[i].links[link] =
                random_below(&random, 2) ? (int)random_below(&random, NODES) : NODES;
    }
    for (int i = 0; i < ROOTS; i++) model_roots[i] = (int)random_below(&random, NODES);
    run_thread(build_from_model);
    for (int maker = 0; maker < MAKERS; maker++) print_expected(maker);
}

struct entry {
    struct entry *next;
    char *text;
} * journal, *drafts;

NOINLINE static char *make_text(void)
{
    return calloc(1, 40);
}

NOINLINE static void push(struct entry **list, char *text)
{
    struct entry *entry = malloc(sizeof *entry);
    *entry = (struct entry){*list, text};
    *list = entry;
}

/* The one text is at the far end. */
SCENE(a_long_list)
{
    for (int i = 0; i < 200000; i++) push(&journal, i ? NULL : make_text());
}

/* Each number takes another way down, and so has another stack. */
NOINLINE static void push_by_way_of(unsigned number, int depth) // NOLINT(misc-no-recursion)
{
    if (!depth) {
        push(&journal, NULL);
    } else if (number % 2) {
        push_by_way_of(number / 2, depth - 1);
        kept = NULL;
    } else {
        kept = NULL;
        push_by_way_of(number / 2, depth - 1);
    }
}

SCENE(a_list_from_many_stacks)
{
    for (unsigned i = 0; i < 20000; i++) push_by_way_of(i / 100, 8);
}

/* The shortest path to any text is through the drafts, but most are in the journal. */
SCENE(two_holders_of_one_stack)
{
    for (int i = 0; i < 100; i++) push(i % 10 ? &journal : &drafts, make_text());
}

static void *make_ignored_list(void *unused)
{
    struct entry *list = NULL;
    for (int i = 0; i < 10; i++) push(&list, make_text());
    __lsan_ignore_object(list);
    return unused;
}

SCENE(an_ignored_list)
{
    run_thread(make_ignored_list);
}

SCENE(a_child_that_allocates_nothing)
{
    push(&journal, make_text());
    if (fork()) REQUIRE(wait(NULL) > 0);
}
