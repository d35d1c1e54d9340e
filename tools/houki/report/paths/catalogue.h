/* A module's variables by address and its structures by name and by size, from one walk of all its
 * DWARF. The walk is made at the first question about the module. */
#pragma once
#include "tools/houki/report/paths/pieces.h"
#include "tools/houki/report/symbols/modules.h"

/* A piece of a variable. */
struct variable {
    struct piece piece;
    Dwarf_Die die;
    Dwarf_Die function; /* that it is a local of; or zeroes */
};

/* Compilers and the demangler spell template arguments differently: `long int` and `long`, `const
 * char*` and `char const*`. The loose hash is the same for all, as it ignores the order of words.
 */
struct name_hash {
    uint64_t exact, loose;
};

/* A structure, class or union. Of the copies that many units have, only one is listed. */
struct definition {
    struct name_hash name;
    uint64_t size, line;
    Dwarf_Die die;
};

struct definitions {
    struct definition *items;
    size_t count;
};

/* The last static variable that starts at or before the offset, or NULL. */
const struct variable *catalogue_variable_at(struct module *module, enum base base,
                                             uint64_t offset);

/* The declaration of a variable that another module defines, by its symbol; or NULL. */
const Dwarf_Die *catalogue_declaration(struct module *module, const char *symbol);

/* Those with that qualified name; if there are none, those with another spelling of it. */
struct definitions catalogue_named(struct module *module, const char *name);

struct definitions catalogue_sized(struct module *module, uint64_t least, uint64_t most);
