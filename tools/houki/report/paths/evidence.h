/* What a block itself says about its type: by its size, its vtable, and who allocated it. */
#pragma once
#include "tools/houki/report/paths/route.h"
#include "tools/houki/report/paths/types.h"

/* Whether a request for that many bytes gives such a block. */
bool evidence_size_matches(const struct hop *hop, uint64_t size);

/* The class whose vtable the pointer leads to, or the unknown type. */
struct type *evidence_dynamic_type(const struct hop *hop);

/* The definition of a record that is only declared, if just one fits the block; or the declaration.
 * It may be in the module that allocated the block. */
struct type *evidence_definition(struct type *declaration, const struct hop *hop);

/* The records of the block's size that have `part` where the pointer points, as an element of an
 * intrusive list has its links. */
struct enclosures {
    struct type **items;
    size_t count;
};

struct enclosures evidence_enclosures(struct type *part, const struct hop *hop);
