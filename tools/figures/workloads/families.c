/* Builds a list of a million 16-byte nodes or a tree of height 20, and prints how long ten
 * traversals take. With garbage, three nodes are lost between each two, and there are collections.
 * Usage: families list|tree near|malloc garbage|clean */
#define HOUKI_WEAK
#include <houki.h>

#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum {
    LIST_NODES = 1000 * 1000,
    HEIGHT = 20,
    GARBAGE = 3,
    TRAVERSALS = 10,
    BETWEEN_COLLECTIONS = 200 * 1000
};

struct node {
    struct node *left, *right;
};

static bool uses_families, makes_garbage;
static void *volatile last_garbage;

static struct node *make(const struct node *parent)
{
    static long made;
    for (int i = 0; makes_garbage && i < GARBAGE; i++) last_garbage = calloc(1, sizeof *parent);
    if (makes_garbage && ++made % BETWEEN_COLLECTIONS == 0) houki_collect();
    struct node *node =
        uses_families ? houki_malloc_near(parent, sizeof *node) : malloc(sizeof *node);
    if (!node) abort();
    *node = (struct node){0};
    return node;
}

static struct node *make_list(void)
{
    struct node *head = make(NULL), *tail = head;
    for (int i = 1; i < LIST_NODES; i++) tail = tail->right = make(tail);
    return head;
}

static struct node *make_tree(const struct node *parent, int height)
{
    struct node *node = make(parent);
    if (height > 1) node->left = make_tree(node, height - 1);
    if (height > 1) node->right = make_tree(node, height - 1);
    return node;
}

__attribute__((noinline)) static long count(const struct node *node)
{
    long total = 0;
    for (; node; node = node->right) total += 1 + (node->left ? count(node->left) : 0);
    return total;
}

static double now_ms(void)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

int main(int argc, char **argv)
{
    if (argc != 4 || !houki_collect) abort();
    uses_families = !strcmp(argv[2], "near");
    makes_garbage = !strcmp(argv[3], "garbage");
    struct node *volatile root = !strcmp(argv[1], "list") ? make_list() : make_tree(NULL, HEIGHT);
    long total = 0;
    double began = now_ms();
    for (int i = 0; i < TRAVERSALS; i++) total += count(root);
    printf("%ld nodes in %.3f ms\n", total, now_ms() - began);
    return 0;
}
