/* Builds a hundred lists in the exact heap, and keeps only the last. */
#include <houki_exact.h>

#include <stdio.h>
#include <stdlib.h>

static void check(bool is_done)
{
    if (is_done) return;
    fprintf(stderr, "pairs: %s\n", houki_last_error());
    exit(EXIT_FAILURE);
}

int main(void)
{
    houki_heap *heap = houki_heap_create(NULL, 0);
    check(heap);
    int pair = houki_define_type(heap, &(struct houki_type){.fields = 2});

    houki_value list = NULL;
    for (int i = 0; i < 100 * 10000; i++) {
        houki_value head = houki_new(heap, pair, 0);
        check(head);
        houki_set(heap, head, 0, houki_from_integer(i));
        houki_set(heap, head, 1, i % 10000 ? list : NULL);
        list = head;
    }

    long sum = 0;
    for (; list; list = houki_get(heap, list, 1)) sum += houki_to_integer(houki_get(heap, list, 0));
    struct houki_heap_statistics statistics;
    houki_heap_read_statistics(heap, &statistics, sizeof statistics);
    printf("the sum is %ld, after %lu collections by %s\n", sum, statistics.collections,
           statistics.collector);
    houki_heap_destroy(heap);
    return 0;
}
