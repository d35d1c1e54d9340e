/* Binary trees that are never freed: about 1 GB allocated, about 20 MB live. */
#include <stdio.h>
#include <stdlib.h>

struct node {
    struct node *left, *right;
};

static struct node *grow(int depth)
{
    struct node *node = malloc(sizeof *node);
    if (!node) abort();
    node->left = depth ? grow(depth - 1) : NULL;
    node->right = depth ? grow(depth - 1) : NULL;
    return node;
}

static long count(const struct node *node)
{
    return node ? 1 + count(node->left) + count(node->right) : 0;
}

int main(void)
{
    struct node *kept = grow(19);
    long total = 0;
    for (int depth = 4; depth <= 16; depth += 4)
        for (long round = 0; round < 1L << (23 - depth); round++) total += count(grow(depth));
    printf("%ld %ld\n", total, count(kept));
    return 0;
}
