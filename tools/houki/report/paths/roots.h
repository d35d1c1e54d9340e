/* Finds the variable that a route starts from. */
#pragma once
#include "tools/houki/report/paths/route.h"
#include "tools/houki/report/paths/types.h"

struct start {
    char *text;        /* the path's first step: never empty */
    char *variable;    /* its plain name, or NULL if the root is not known to be in one */
    struct type *type; /* NULL unless it has a field at `offset` */
    uint64_t offset;   /* of the pointer in the variable */
    bool is_array;     /* as far as can be told without a type */
};

struct start start_find(const json_t *entry, struct route route);
void start_free(struct start start);
