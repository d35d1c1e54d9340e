/* An index of a module's DWARF. libdw's own searches by address walk a whole unit each time, and
 * need .debug_aranges, which clang leaves out. Here a unit is walked once, when it is first needed,
 * and every search after that is a bisection. */
#pragma once
#include "tools/houki/report/symbols/files.h"
#include "tools/houki/report/symbols/intervals.h"

/* A function, an inlined call, or something that qualifies a function's name. */
struct scope {
    Dwarf_Die die;
    size_t parent_distance; /* how many scopes earlier its parent is, or 0 */
};

struct units {
    struct intervals code;   /* the executable sections */
    struct intervals ranges; /* values index `roots` */
    Dwarf_Die *roots;
    size_t count;
    void *indexed; /* a search tree of the units walked so far */
    const char *folder;
};

struct units units_read(const struct module_files *files);

/* The unit with the line table for an address, or NULL. */
Dwarf_Die *units_find(struct units *units, uint64_t address);

/* The root that has the unit's entries: another one if they are in a .dwo file. */
Dwarf_Die units_contents(const struct units *units, Dwarf_Die *root);

/* The innermost function or inlined call at an address in that unit, or NULL. */
struct scope *units_scope_at(struct units *units, Dwarf_Die *root, uint64_t address);

/* The scope of a DIE in any unit, or NULL. */
struct scope *units_scope_of(struct units *units, Dwarf_Die *die);

struct scope *scope_parent(struct scope *scope);
