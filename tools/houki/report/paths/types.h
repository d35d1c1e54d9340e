/* A program's types, as far as they say where pointers are and what they point to.
 *
 * Typedefs and qualifiers are seen through. A type is read from its DWARF a part at a time, as it
 * is asked about, and stays until the command ends. No function here returns a null type. Damaged
 * DWARF can make a type a part of itself, so whatever descends into one must limit its depth. */
#pragma once
#include "tools/houki/report/symbols/modules.h"

enum type_kind { TYPE_UNKNOWN, TYPE_SCALAR, TYPE_POINTER, TYPE_ARRAY, TYPE_STRUCT, TYPE_UNION };

struct member {
    const char *name; /* NULL for a base class or an anonymous member */
    uint64_t offset;
    struct type *type;
    bool is_base, is_virtual; /* a virtual base has no fixed offset */
};

struct members {
    struct member *items;
    size_t count;
};

struct type {
    enum type_kind kind;
    const char *name;    /* without its scopes; never NULL */
    bool is_declaration; /* a structure whose size and members are unknown */
    uint64_t length;     /* an array's elements, in all dimensions; 0 if it is open-ended */
    unsigned dimensions;
    struct module *module; /* NULL for a type that models.c made up */
    Dwarf_Die die;

    /* For the functions below, which fill them in. */
    uint64_t size, alignment, identity;
    struct type *target;
    struct members members;
    char *full_name;
    bool has_members;

    struct type *model;  /* models.c's */
    struct links *links; /* links.c's */
};

/* The type that an entry is, and the type that it has. */
struct type *type_from(struct module *module, const Dwarf_Die *die);
struct type *type_of(struct module *module, const Dwarf_Die *die);
struct type *type_unknown(void);

/* 0 if it is unknown. */
uint64_t type_size(struct type *type);
uint64_t type_alignment(struct type *type);

/* What a pointer points to, or an array's element. */
struct type *type_target(struct type *type);

struct members type_members(struct type *type);

/* A template's type argument, counted from 0. */
struct type *type_argument(struct type *type, size_t index);

const char *type_full_name(struct type *type);

/* A structure or a union. */
bool type_is_record(const struct type *type);

/* A record of the C++ library, whose members mean nothing to a user; and any other record. */
bool type_is_standard(struct type *type);
bool type_is_users(struct type *type);

/* Whether two records, which may come from different units or modules, are one. NULL is none. */
bool types_are_same(struct type *one, struct type *other);
