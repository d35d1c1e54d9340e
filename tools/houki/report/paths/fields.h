/* Finds what is at an offset in a type, and the members and elements that lead there. */
#pragma once
#include "tools/houki/report/paths/types.h"

enum { MOST_SELECTORS = 24, MOST_FIELDS = 16 };

struct selector {
    const char *name;   /* of a member, or NULL for `[]` */
    struct type *owner; /* the user's record that has or inherits the member, or NULL */
    bool is_indirect;   /* written with an arrow even after another member, as in an optional */
};

struct field {
    struct selector selectors[MOST_SELECTORS];
    size_t depth;
    struct type *type; /* a pointer; or an integer, bytes or an opaque record that may hide one */
};

/* There are several only in a union. */
struct fields {
    struct field items[MOST_FIELDS];
    size_t count;
};

/* An array at the type's end may reach beyond it. */
void fields_at(struct type *type, uint64_t offset, struct fields *fields);

enum holding { HOLDS_NOTHING, HOLDS_DATA, HOLDS_POINTER };

/* The likeliest of those to hold a pointer. */
enum holding fields_holding(struct type *type, uint64_t offset);

/* Whether `outer` has `inner` as a member or a base class at that offset, at any depth. */
bool fields_embed(struct type *outer, uint64_t offset, struct type *inner);

enum { NO_BASE = -1, VIRTUAL_BASE = -2 };

/* The offset of a base class, or one of those two. */
int64_t fields_base_offset(struct type *derived, struct type *base);
