/* Uses Houki if it is preloaded, and runs without it too. */
#define HOUKI_WEAK
#include <houki.h>

#include <stdio.h>
#include <stdlib.h>

struct node {
    struct node *next;
    long value;
};

static struct node *push(struct node *list, long value)
{
    struct node *node =
        houki_malloc_near ? houki_malloc_near(list, sizeof *node) : malloc(sizeof *node);
    if (!node) abort();
    *node = (struct node){list, value};
    return node;
}

int main(void)
{
    struct node *list = push(push(NULL, 1), 2);
    printf("%s Houki, two nodes are %td bytes apart\n", houki_collect ? "with" : "without",
           (char *)list - (char *)list->next);
    free(list->next);
    free(list);
    return 0;
}
