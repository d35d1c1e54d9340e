/* The chain of blocks from a root to a typical block of an entry, as the library wrote it. */
#pragma once
#include "tools/houki/report/document.h"

/* Where blocks were allocated. */
struct site {
    const json_t *stack;
    const json_t *modules; /* without a stack: a root in each module that has one */
    char *function;        /* NULL without a stack */
    uint64_t hash;         /* of the place in that function */
};

/* A block, and the pointer that leads to it. */
struct hop {
    uint64_t at; /* where the pointer is in the block before */
    uint64_t to; /* where it points in this one */
    uint64_t size;
    bool has_exact_size; /* otherwise it was rounded up by the allocator */
    bool is_one_of_many; /* the block before holds many like it */
    bool is_like_holder; /* the block before is like it */
    bool is_after_gap;   /* the block before is not the hop before */
    const struct site *site;
    const json_t *vtable; /* where the word at `to` points, or NULL */
};

/* What the routes of one report share. */
struct routes {
    const json_t *report;
    json_t *modules;
    struct site *sites; /* and one more, for blocks without a stack */
    size_t site_count;
};

struct route {
    struct hop *hops;
    size_t count;
    struct site *last_site;
};

struct routes routes_read(const json_t *report);
void routes_free(struct routes routes);

struct route route_read(const struct routes *routes, const json_t *entry);
void route_free(struct route route);

/* Whether nothing but their addresses tells the two blocks apart. */
bool hops_are_alike(const struct hop *one, const struct hop *other);

/* A function's or variable's name without parameters or anonymous namespaces. The caller frees it.
 */
char *name_for_path(const char *name);
