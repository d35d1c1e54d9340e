/* Finalizers by the address of their block: a hash table in Houki's own memory, so that it keeps
 * nothing alive. The caller sees to locking. */
#pragma once
#include "stackscan/linux/region.h"

struct finalizer {
    char *block; /* its start; NULL in an unused entry */
    void (*finalize)(void *block, void *context);
    void *context;
    size_t offset : 47; /* of the pointer that the program gave, and will get */
    size_t is_due : 1;
    size_t era : 16; /* the snapshots taken before it was added */
};

struct finalizer_table {
    struct region regions[2]; /* it moves from one to the other as it changes size */
    struct finalizer *entries;
    size_t capacity;
    _Atomic size_t count;
};

/* NULL if there is none. */
struct finalizer *finalizer_table_find(const struct finalizer_table *table, const void *block);

/* Replaces any for the same block. False without memory. */
bool finalizer_table_put(struct finalizer_table *table, struct finalizer finalizer);

/* This, and the one above, may move every entry. */
void finalizer_table_remove(struct finalizer_table *table, struct finalizer *entry);
